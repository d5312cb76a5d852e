//! The model against the data sheet's rules, which the firmware's tests then rely on.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::*;

struct Bench(Flash, Duration);

impl Bench {
    fn awake() -> Self {
        let mut bench = Self(Flash::new(Cells::blank()), Duration::ZERO);
        bench.select(&[0xAB]);
        bench.1 += Duration::from_micros(30);
        bench
    }

    fn select(&mut self, mosi: &[u8]) -> Vec<u8> {
        let mut pins = |selected, sck, mosi| self.0.pins(selected, sck, mosi, self.1).unwrap();
        let mut exchange = |octet: &u8| {
            (0..8).rev().fold(0, |miso, bit| {
                pins(true, false, octet >> bit & 1 == 1);
                miso << 1 | u8::from(pins(true, true, octet >> bit & 1 == 1))
            })
        };
        let miso = mosi.iter().map(&mut exchange).collect();
        pins(false, false, false);
        miso
    }

    fn change(&mut self, command: &[u8], takes_us: u64) {
        self.select(&[0x06]);
        self.select(command);
        self.1 += Duration::from_micros(takes_us - 1);
        assert_eq!(self.select(&[0x05, 0])[1], 3, "busy, with writing enabled");
        assert_eq!(self.select(&[0x9F, 0])[1], 0xFF, "deaf while busy");
        self.1 += Duration::from_micros(1);
        assert_eq!(self.select(&[0x05, 0])[1], 0);
    }

    fn read(&mut self, high: u8, low: u8) -> u8 {
        self.select(&[0x03, 0, high, low, 0])[4]
    }
}

#[test]
fn sleeps_until_woken_and_then_needs_time() {
    let mut bench = Bench(Flash::new(Cells::blank()), Duration::ZERO);
    assert_eq!(bench.select(&[0x9F, 0])[1], 0xFF);
    bench.select(&[0xAB]);
    assert_eq!(bench.select(&[0x9F, 0])[1], 0xFF);
    bench.1 += Duration::from_micros(30);
    assert_eq!(bench.select(&[0x9F, 0])[1], 0xEF);
    bench.select(&[0xB9]);
    assert_eq!(bench.select(&[0x9F, 0])[1], 0xFF);
}

#[test]
fn programming_wraps_in_its_page_and_only_clears_bits() {
    let mut bench = Bench::awake();
    bench.select(&[0x02, 0, 1, 0xFF, 0]);
    assert_eq!(bench.read(1, 0xFF), 0xFF, "writing was not enabled");
    bench.change(&[0x02, 0, 1, 0xFF, 0x3C, 0x55], 400);
    assert_eq!(
        [bench.read(1, 0xFF), bench.read(1, 0), bench.read(2, 0)],
        [0x3C, 0x55, 0xFF]
    );
    bench.change(&[0x02, 0, 1, 0xFF, 0xF0], 400);
    assert_eq!(bench.read(1, 0xFF), 0x30);
    bench.change(&[0x02, 0, 0x10, 0, 0], 400);
    bench.change(&[0x20, 0, 0x0F, 0xFF], 45_000);
    assert_eq!([bench.read(1, 0xFF), bench.read(0x10, 0)], [0xFF, 0]);
}

#[test]
fn a_power_cut_tears_a_write() {
    let mut bench = Bench::awake();
    bench.select(&[0x06]);
    bench.select(&[[0x02].as_slice(), &[0; 3 + 256]].concat());
    let half_way = bench.1 + Duration::from_micros(200);
    bench
        .0
        .cut_power(half_way, &mut ChaCha8Rng::seed_from_u64(1))
        .unwrap();
    let zeros: u32 = bench.0.cells.octets()[..256]
        .iter()
        .map(|o| o.count_zeros())
        .sum();
    assert!((900..1150).contains(&zeros), "{zeros} of 2,048 bits");
}
