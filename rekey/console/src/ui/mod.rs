//! The look of the console. The templates are `maud`'s, which escape every value by default.

mod assets;
mod layout;
pub mod link;
mod parts;
mod place;
pub mod words;

pub use self::assets::asset;
pub use self::layout::{Page, failure_page, plain_failure, plain_page};
pub use self::parts::*;
pub use self::place::Place;
