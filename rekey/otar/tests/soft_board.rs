//! The agent, with the firmware on the software board.

mod checks;

mod soft_board {
    mod agent;
    mod ais;
    mod attacks;
    mod journal_format;
    mod power_cuts;
    mod primitives;
    mod sealing;
    mod signatures;
    mod weak_proofs;
}
