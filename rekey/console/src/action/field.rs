//! The fields of a form, and how each is drawn with its label, its hint and its mistakes.

use maud::{Markup, html};

use super::Form;

/// One of the things that a field offers.
pub struct Choice {
    value: String,
    label: String,
    hint: &'static str,
}

impl Choice {
    pub fn new(value: impl ToString, label: impl ToString) -> Self {
        Self {
            value: value.to_string(),
            label: label.to_string(),
            hint: "",
        }
    }

    pub fn hint(mut self, hint: &'static str) -> Self {
        self.hint = hint;
        self
    }
}

enum Control {
    /// With the `type` of its `input`.
    Input(&'static str),
    Number,
    Lines,
    File,
    Tick,
    Menu(Vec<Choice>),
    /// With the `type` of each `input`: `radio` or `checkbox`.
    List(&'static str, Vec<Choice>),
}

pub struct Field {
    name: &'static str,
    label: &'static str,
    control: Control,
    hint: String,
    /// What a fresh form shows.
    initial: Vec<String>,
    is_required: bool,
    /// Few people need the field, so it is under "More options".
    pub is_advanced: bool,
}

impl Field {
    fn new(name: &'static str, label: &'static str, control: Control) -> Self {
        Self {
            name,
            label,
            is_required: matches!(
                control,
                Control::Input(_) | Control::Number | Control::Lines | Control::File
            ),
            control,
            hint: String::new(),
            initial: Vec::new(),
            is_advanced: false,
        }
    }

    pub fn text(name: &'static str, label: &'static str) -> Self {
        Self::new(name, label, Control::Input("text"))
    }

    pub fn password(name: &'static str, label: &'static str) -> Self {
        Self::new(name, label, Control::Input("password"))
    }

    pub fn date(name: &'static str, label: &'static str) -> Self {
        Self::new(name, label, Control::Input("date")).optional()
    }

    pub fn time(name: &'static str, label: &'static str) -> Self {
        Self::new(name, label, Control::Input("datetime-local")).optional()
    }

    pub fn number(name: &'static str, label: &'static str) -> Self {
        Self::new(name, label, Control::Number)
    }

    pub fn lines(name: &'static str, label: &'static str) -> Self {
        Self::new(name, label, Control::Lines)
    }

    pub fn file(name: &'static str, label: &'static str) -> Self {
        Self::new(name, label, Control::File)
    }

    pub fn tick(name: &'static str, label: &'static str) -> Self {
        Self::new(name, label, Control::Tick)
    }

    pub fn menu(
        name: &'static str,
        label: &'static str,
        choices: impl IntoIterator<Item = Choice>,
    ) -> Self {
        Self::new(name, label, Control::Menu(Vec::from_iter(choices)))
    }

    pub fn one_of(
        name: &'static str,
        label: &'static str,
        choices: impl IntoIterator<Item = Choice>,
    ) -> Self {
        Self::new(name, label, Control::List("radio", Vec::from_iter(choices)))
    }

    pub fn any_of(
        name: &'static str,
        label: &'static str,
        choices: impl IntoIterator<Item = Choice>,
    ) -> Self {
        Self::new(
            name,
            label,
            Control::List("checkbox", Vec::from_iter(choices)),
        )
    }

    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hint = hint.into();
        self
    }

    pub fn initially(self, value: impl ToString) -> Self {
        self.initially_all([value])
    }

    pub fn initially_all(mut self, values: impl IntoIterator<Item = impl ToString>) -> Self {
        self.initial = values.into_iter().map(|value| value.to_string()).collect();
        self
    }

    pub fn optional(mut self) -> Self {
        self.is_required = false;
        self
    }

    pub fn advanced(mut self) -> Self {
        self.is_advanced = true;
        self.optional()
    }

    /// Whether the field has a mistake or another value than at first, and so must not be hidden.
    pub fn is_in_use(&self, sent: &Form) -> bool {
        let initial = self.initial.first().map_or("", String::as_str);
        sent.text(self.name) != initial
            || sent.values.file(self.name).is_some()
            || !sent.mistakes_in(self.name).is_empty()
    }

    /// Draws the field with what was `sent`, or afresh.
    pub fn render(&self, sent: Option<&Form>) -> Markup {
        let (name, label) = (self.name, self.label);
        let initial = || self.initial.iter().map(String::as_str).collect();
        let values: Vec<&str> = sent.map_or_else(initial, |form| form.values.all(name));
        let value = values.first().copied().unwrap_or_default();
        let mistakes = sent.map(|form| form.mistakes_in(name)).unwrap_or_default();
        let (help, invalid) = (
            format!("{name}-help"),
            (!mistakes.is_empty()).then_some("true"),
        );
        let kept = sent.and_then(|form| form.values.file(name));
        let required = self.is_required && kept.is_none();
        let caption = html! { label for=(name) { (label) } };
        let notes = html! {
            div id=(help) {
                @for mistake in &mistakes { p.mistake { (mistake) } }
                @if let Some(file) = kept { p.hint { "The file " strong { (file.name) } " is kept. Choose another to replace it." } }
                @if !self.hint.is_empty() { p.hint { (self.hint) } }
            }
        };
        html! {
            .field.wrong[invalid.is_some()] {
                @match &self.control {
                    Control::Input(kind) => {
                        // A password is never sent back to the browser.
                        @let is_password = *kind == "password";
                        (caption)
                        input id=(name) name=(name) type=(kind) value=[(!is_password).then_some(value)]
                            autocomplete=(if is_password { "new-password" } else { "off" })
                            required[required] aria-invalid=[invalid] aria-describedby=(help);
                    }
                    Control::Number => {
                        (caption)
                        input.short id=(name) name=(name) type="text" inputmode="numeric" value=(value)
                            autocomplete="off" required[required] aria-invalid=[invalid] aria-describedby=(help);
                    }
                    Control::Lines => {
                        (caption)
                        textarea id=(name) name=(name) rows="4" required[required] aria-invalid=[invalid]
                            aria-describedby=(help) { (value) }
                    }
                    Control::File => {
                        (caption)
                        input id=(name) name=(name) type="file" required[required] aria-invalid=[invalid]
                            aria-describedby=(help);
                    }
                    Control::Tick => {
                        .tick {
                            input id=(name) name=(name) type="checkbox" value="on" checked[!value.is_empty()]
                                aria-describedby=(help);
                            (caption)
                        }
                    }
                    Control::Menu(choices) => {
                        (caption)
                        select id=(name) name=(name) aria-invalid=[invalid] aria-describedby=(help) {
                            @for choice in choices {
                                option value=(choice.value) selected[choice.value == value] { (choice.label) }
                            }
                        }
                    }
                    Control::List(kind, choices) => {
                        fieldset aria-describedby=(help) {
                            legend { (label) }
                            (list(name, kind, choices, &values))
                        }
                    }
                }
                (notes)
            }
        }
    }
}

fn list(name: &str, kind: &str, choices: &[Choice], chosen: &[&str]) -> Markup {
    html! {
        @if choices.is_empty() { p.hint { "There are none yet." } }
        div class={ "choices " (kind) } {
            @for choice in choices {
                label.choice {
                    input name=(name) type=(kind) value=(choice.value) checked[chosen.contains(&&*choice.value)];
                    span { (choice.label) @if !choice.hint.is_empty() { small { (choice.hint) } } }
                }
            }
        }
    }
}
