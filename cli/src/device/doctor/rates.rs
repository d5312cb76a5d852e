//! Finding the rates of SCK at which the link is clean, on each edge of MISO.

use std::num::NonZeroU32;

use anyhow::{Result, bail};
use p25scm_driver::spi::Options;
use p25scm_driver::{Info, LinkHealth, MisoEdge};
use serde_json::{Value, json};

use super::findings::Findings;
use super::wires::{Wires, megahertz};

/// The rates to try. From 10 MHz up they are those that a Pi 4 or a Pi 5 can make.
const RATES_KHZ: [u32; 12] = [
    2_000, 5_000, 10_000, 12_500, 16_667, 20_000, 20_834, 25_000, 31_250, 33_334, 41_667, 50_000,
];

/// The core clock of the slowest board. The gateware takes SCK up to twice its core clock.
const SLOWEST_CORE_HZ: u32 = 24_000_000;

/// A Pi's divider gives at least 80% of each rate above. Less than this share means that the Pi has
/// slowed its own clock, to 40% on an idle Pi 4 and to 63% on a Pi 3.
const SLOWED_SHARE: f64 = 0.7;

/// The advised rate is at most this share of the highest clean one, which leaves a margin for heat.
const ADVISED_SHARE: f64 = 0.85;

/// One test of the link.
struct Step {
    edge: MisoEdge,
    asked_hz: u32,
    /// The rate that SCK really had. None after bit errors, and if the calls are too short to time.
    measured_hz: Option<u32>,
    is_clean: bool,
}

impl Step {
    /// The real rate, if the Pi had slowed its clock.
    fn slowed_hz(&self) -> Option<u32> {
        (self.measured_hz).filter(|&hz| f64::from(hz) < SLOWED_SHARE * f64::from(self.asked_hz))
    }

    /// The highest `sck=` that this step has shown to be clean, even when the Pi runs at full speed.
    fn proven_hz(&self) -> Option<u32> {
        self.is_clean
            .then(|| self.slowed_hz().unwrap_or(self.asked_hz))
    }

    fn to_json(&self) -> Value {
        json!({
            "miso": self.edge.name(),
            "sck_hz": self.asked_hz,
            "measured_sck_hz": self.measured_hz,
            "clean": self.is_clean,
        })
    }
}

/// The tests of both edges, each from a low rate up to the first rate with bit errors.
pub struct Rates {
    steps: Vec<Step>,
    /// The rate and the edge that the driver would use with the user's device address.
    chosen: (u32, MisoEdge),
    core_hz: u32,
}

impl Rates {
    /// The wires must be clean at their slow rate. `info` is None if the module could not be opened.
    pub fn climb(wires: &mut Wires<'_>, options: &Options, info: Option<Info>) -> Result<Self> {
        let asks_rising = options.miso_edge == MisoEdge::Rising;
        let has_rising = info.map_or(asks_rising, |info| info.rising_miso);
        let edge = match has_rising {
            true => options.miso_edge,
            false => MisoEdge::Falling,
        };
        let (chosen_hz, slow_hz) = (options.sck_hz.get(), wires.slow_hz.get());
        let mut rates = Self {
            steps: Vec::new(),
            chosen: (chosen_hz, edge),
            core_hz: info.map_or(SLOWEST_CORE_HZ, |info| 1000 * u32::from(info.core_khz)),
        };
        let mut ladder = Vec::from_iter(RATES_KHZ.map(|khz| 1000 * khz));
        ladder.push(chosen_hz);
        ladder.retain(|&hz| hz > slow_hz && hz <= 2 * rates.core_hz);
        ladder.sort();
        ladder.dedup();

        rates.steps.push(Step {
            edge: MisoEdge::Falling,
            asked_hz: slow_hz,
            measured_hz: None,
            is_clean: true,
        });
        rates.climb_edge(wires, MisoEdge::Falling, &ladder)?;
        if has_rising {
            // The rising edge is only of use from where the falling edge ends.
            let clean = rates.steps.iter().filter(|step| step.is_clean);
            let mut from_hz = clean.map(|step| step.asked_hz).max().unwrap_or(slow_hz);
            if asks_rising {
                from_hz = from_hz.min(chosen_hz);
            }
            ladder.insert(0, slow_hz);
            ladder.retain(|&hz| hz >= from_hz);
            rates.climb_edge(wires, MisoEdge::Rising, &ladder)?;
        }
        Ok(rates)
    }

    fn climb_edge(&mut self, wires: &mut Wires<'_>, edge: MisoEdge, ladder: &[u32]) -> Result<()> {
        for hz in ladder.iter().copied().filter_map(NonZeroU32::new) {
            let is_clean = wires.test(hz, edge)? == LinkHealth::Clean;
            self.steps.push(Step {
                edge,
                asked_hz: hz.get(),
                measured_hz: if is_clean { wires.measure_hz()? } else { None },
                is_clean,
            });
            if !is_clean {
                break;
            }
        }
        Ok(())
    }

    /// Records the checks `clock`, `miso` and `sck`.
    pub fn report(&self, findings: &mut Findings) {
        let (chosen_hz, edge) = self.chosen;
        let steps = self.steps.iter().map(Step::to_json);
        findings.field("rates", Vec::from_iter(steps));
        findings.field("sck_hz", chosen_hz);
        findings.field("miso", edge.name());
        findings.field("highest_clean_sck_hz", self.highest_hz(edge).unwrap_or(0));
        self.report_clock(findings);
        findings.check("miso", Ok(((), self.describe_edges())));
        findings.check("sck", self.judge_chosen().map(|finding| ((), finding)));
    }

    /// The fastest setting that has a margin, and that the module's ciphers can keep up with.
    pub fn advice(&self) -> (NonZeroU32, MisoEdge) {
        let best_on = |edge| {
            let most_hz = ADVISED_SHARE * f64::from(self.highest_hz(edge).unwrap_or(0));
            let most_hz = (most_hz as u32).min(self.core_hz / 24 * 25);
            let ladder = RATES_KHZ.into_iter().map(|khz| 1000 * khz);
            ladder.filter(|&hz| hz <= most_hz).max()
        };
        let (hz, edge) = match [MisoEdge::Falling, MisoEdge::Rising].map(best_on) {
            [falling, rising] if rising > falling => (rising, MisoEdge::Rising),
            [falling, _] => (falling, MisoEdge::Falling),
        };
        let hz = NonZeroU32::new(hz.unwrap_or(self.steps[0].asked_hz));
        (hz.unwrap_or(NonZeroU32::MIN), edge)
    }

    fn on(&self, edge: MisoEdge) -> impl Iterator<Item = &Step> {
        self.steps.iter().filter(move |step| step.edge == edge)
    }

    fn highest_hz(&self, edge: MisoEdge) -> Option<u32> {
        self.on(edge).filter_map(Step::proven_hz).max()
    }

    fn report_clock(&self, findings: &mut Findings) {
        let timed = (self.steps.iter()).filter_map(|step| Some((step, step.measured_hz?)));
        let telling = timed.max_by_key(|(step, _)| (step.slowed_hz().is_some(), step.asked_hz));
        let Some((step, hz)) = telling else {
            return findings.warn("clock", "the real rate of SCK could not be measured");
        };
        let (asked, real) = (megahertz(step.asked_hz), megahertz(hz));
        let finding = format!("SCK ran at {real:.1} MHz when {asked} MHz was asked for");
        match step.slowed_hz() {
            None => drop(findings.check("clock", Ok(((), finding)))),
            Some(_) => findings.warn(
                "clock",
                format_args!(
                    "{finding}. An idle Pi slows its core clock, so SCK will be faster under load. \
                     In /boot/firmware/config.txt, set core_freq=500 and core_freq_min=500 on a \
                     Pi 4, or core_freq=250 on a Pi 3 or Zero, and reboot"
                ),
            ),
        }
    }

    fn describe_edges(&self) -> String {
        let reach = |edge| match (self.highest_hz(edge), self.on(edge).next()) {
            (Some(hz), _) => format!("is clean up to {} MHz", megahertz(hz)),
            (None, Some(step)) => format!("has bit errors at {} MHz", megahertz(step.asked_hz)),
            (None, None) => "was not tried, since the module has not announced it".into(),
        };
        let [falling, rising] = [MisoEdge::Falling, MisoEdge::Rising].map(reach);
        format!("the falling edge {falling}; the rising edge {rising}")
    }

    fn judge_chosen(&self) -> Result<String> {
        let (chosen_hz, edge) = self.chosen;
        let Some(highest_hz) = self.highest_hz(edge) else {
            bail!("the rising edge of MISO has bit errors on these wires. Leave miso=rising out");
        };
        let (rate, best) = (megahertz(chosen_hz), megahertz(highest_hz));
        let summary = format!("the highest clean rate is {best} MHz");
        let failed = self.on(edge).find(|step| !step.is_clean);
        match failed.map(|step| step.asked_hz) {
            _ if chosen_hz <= highest_hz => Ok(format!("{rate} MHz is clean; {summary}")),
            Some(failed_hz) => bail!(
                "bit errors at {} MHz, and SCK is set to {rate}; {summary}. Set sck={best}M or \
                 less, or use shorter wires with a ground beside SCK",
                megahertz(failed_hz)
            ),
            None if chosen_hz > 2 * self.core_hz => bail!(
                "{rate} MHz is more than twice the core clock; {summary}. Set sck={best}M or less"
            ),
            None => bail!(
                "{rate} MHz could not be tested, because the Pi had slowed its clock; {summary}. \
                 Fix the Pi's core clock, or set sck={best}M or less"
            ),
        }
    }
}
