//! What is wrong and what is due, each with the page on which to deal with it.

use maud::{Markup, html};
use p25scm_kmf::{Due, Overview, Standing, UnitFilter};

use crate::ui::{Tone, badge, empty, link, words};
use crate::visit::{Result, Visit};

const ITEMS_SHOWN: usize = 12;
const TROUBLES_SHOWN: usize = 4;

/// The keys of a larger fleet take too long to check for every overview.
const MAX_RADIOS_CHECKED: usize = 2000;

/// An item's urgency, its text, and the page to open.
type Item = (Tone, String, String);

pub fn list(visit: &Visit, overview: &Overview) -> Result<Markup> {
    let mut items = faults(visit, overview)?;
    items.extend(overview.due.iter().map(due));
    items.sort_by_key(|item| item.0);
    let label = |tone| match tone {
        Tone::Bad => "wrong",
        Tone::Warning => "check",
        _ => "due",
    };
    Ok(html! {
        @if items.is_empty() { (empty("All is well", "Nothing is due, and no radio has trouble.")) }
        ul.items {
            @for (tone, text, path) in items.iter().take(ITEMS_SHOWN) {
                li { (badge(*tone, label(*tone))) a href=(path) { (text) } }
            }
        }
        @if items.len() > ITEMS_SHOWN {
            p.hint { "Further items: " (items.len() - ITEMS_SHOWN) ". " a href="/report" { "The report" } " lists all that is due." }
        }
        @if overview.counts.in_service() > MAX_RADIOS_CHECKED {
            p.hint { "To look for damaged keys in a fleet of this size, " a href="/check" { "check the database" } "." }
        }
    })
}

fn faults(visit: &Visit, overview: &Overview) -> Result<Vec<Item>> {
    let (mut items, mut filter) = (Vec::new(), UnitFilter::default());
    if overview.counts.in_service() <= MAX_RADIOS_CHECKED {
        let damage = visit.kmf.damage()?.into_iter();
        items.extend(damage.map(|damage| (Tone::Bad, words::sentence(damage), "/check".into())));
    }
    filter.trouble = true;
    let troubled = visit.kmf.find_units(&filter, 0, TROUBLES_SHOWN)?;
    if troubled.total > TROUBLES_SHOWN {
        let text = format!("{} have trouble.", words::radios(troubled.total));
        items.push((Tone::Bad, text, "/radios?trouble=on".into()));
    }
    for unit in &troubled.units {
        let text = format!(
            "{}: {}",
            unit.name,
            words::sentence(unit.trouble.as_deref().unwrap_or_default())
        );
        items.push((Tone::Bad, text, link::radio(unit)));
    }
    if let silent @ 1.. = overview.counts.of(Standing::Silent) {
        let text = format!(
            "Not heard for 7 days, and lacking keys: {}.",
            words::radios(silent)
        );
        items.push((Tone::Warning, text, "/radios?state=silent".into()));
    }
    Ok(items)
}

fn due(due: &Due) -> Item {
    let search = |name: &str| link::with_query("/radios", [("q", name)]);
    let (tone, path) = match due {
        Due::Compromised(ckr) => (Tone::Bad, link::ckr(*ckr)),
        Due::UnknownKeys(name, _) => (Tone::Bad, search(name)),
        Due::Inhibited(name, _) | Due::Zeroize(name) => (Tone::Warning, search(name)),
        Due::Staged(_) => (Tone::Warning, "/lost".into()),
        Due::Held(_) => (Tone::Warning, "/period".into()),
        Due::Import(ckr) => (Tone::Info, link::ckr(*ckr)),
        Due::FirstContact(_) => (Tone::Info, "/radios?state=new".into()),
        Due::ShopKeys(_) => (Tone::Info, "/radios".into()),
        _ => (Tone::Info, "/period".into()),
    };
    let text = match due {
        Due::FirstContact(count) => format!(
            "Never heard: {}. A radio needs its UKEK from a keyloader before its first rekey.",
            words::radios(*count)
        ),
        Due::ShopKeys(count) => format!(
            "Still on a shop key or a shared UKEK: {}.",
            words::radios(*count)
        ),
        _ => words::sentence(due),
    };
    (tone, text, path)
}
