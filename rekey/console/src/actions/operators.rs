//! Operators' accounts.

use p25scm_kmf::{Operator, OperatorRole};

use super::fields::{chosen_password, new_password};
use crate::action::{Action, Choice, Effect, Field, Kind, Outcome};
use crate::visit::{Failure, Result, Visit};

pub static ADD: Action = Action {
    path: "/operators/new",
    role: OperatorRole::Officer,
    title: "Add an operator",
    about: "Give each person an account of their own, so that the audit log shows who did what.",
    button: "Add the operator",
    kind: Kind::Slow,
    fields: |_| {
        let fields = [
            Field::text("name", "Name"),
            role_field(OperatorRole::Viewer),
        ];
        Ok(fields.into_iter().chain(new_password("Password")).collect())
    },
    run: |visit, form| {
        let (name, role) = (
            form.text("name"),
            form.at("role", form.text("role").parse())?,
        );
        form.at(
            "name",
            visit.kmf.add_operator(name, role, chosen_password(form)?),
        )?;
        Ok(Outcome::new(format!(
            "{name} is added, with the role {role}."
        )))
    },
    ..Action::USUAL
};

pub static ROLE: Action = Action {
    path: "/operator/{subject}/role",
    role: OperatorRole::Officer,
    title: "Change the role",
    about: "The new role takes effect at once, even if the operator is signed in.",
    fields: |visit| Ok(vec![role_field(visit.account()?.role)]),
    run: |visit, form| {
        let (name, role) = (
            someone_else(visit)?.name,
            form.at("role", form.text("role").parse())?,
        );
        if role < OperatorRole::Technician {
            keep_server_running(visit, &name)?;
        }
        visit.kmf.set_operator_role(&name, role)?;
        Ok(Outcome::new(format!("{name} has the role {role}.")))
    },
    ..Action::USUAL
};

pub static RESET_PASSWORD: Action = Action {
    path: "/operator/{subject}/password",
    role: OperatorRole::Officer,
    title: "Set a new password",
    about: "The operator is signed out everywhere, and needs the new password from then on.",
    kind: Kind::Slow,
    fields: |_| Ok(new_password("New password").into()),
    run: |visit, form| {
        let name = someone_else(visit)?.name;
        keep_server_running(visit, &name)?;
        visit
            .kmf
            .set_operator_password(&name, chosen_password(form)?)?;
        Ok(Outcome::new(format!("{name} has a new password.")))
    },
    ..Action::USUAL
};

pub static REMOVE: Action = Action {
    path: "/operator/{subject}/remove",
    role: OperatorRole::Officer,
    title: "Remove",
    about: "The operator can no longer sign in.",
    button: "Remove the operator",
    kind: Kind::Destructive,
    run: |visit, _| {
        let name = someone_else(visit)?.name;
        keep_server_running(visit, &name)?;
        visit.kmf.remove_operator(&name)?;
        let effect = Effect::new(format!(
            "{name} is signed out, and can no longer sign in. The audit log keeps what {name} did."
        ))
        .warn(["Their password still opens the backups that were made until now.".into()]);
        Ok(Outcome::new(format!("{name} is removed.")).review(effect))
    },
    ..Action::USUAL
};

pub static OWN_PASSWORD: Action =
    Action {
        path: "/password",
        role: OperatorRole::Viewer,
        title: "Change your password",
        about: "You are then signed out everywhere, and sign in again with the new password.",
        kind: Kind::Slow,
        checks_password: true,
        fields: |_| {
            let present = Field::password("present", "Present password");
            Ok([present]
                .into_iter()
                .chain(new_password("New password"))
                .collect())
        },
        run: |visit, form| {
            let (name, password) = (&visit.operator.name, chosen_password(form)?);
            keep_server_running(visit, name)?;
            let gate = (visit.gate.as_ref())
                .ok_or_else(|| Failure::fault("a form came without its gate"))?;
            let present = form.values.text("present");
            if gate.borrow_mut().check(visit.kmf, name, present)?.is_none() {
                return Err(form.mistake("present", "That is not your password"));
            }
            visit.kmf.set_operator_password(name, password)?;
            Ok(Outcome::new(format!("{name} has a new password."))
                .then_open("/login?changed=password"))
        },
        ..Action::USUAL
    };

/// What a role may do, in a sentence.
pub fn rights_of(role: OperatorRole) -> &'static str {
    match role {
        OperatorRole::Viewer => "Reads the fleet, the audit log and the report.",
        OperatorRole::Technician => {
            "Also looks after radios and groups, runs changeovers, and deals with a lost radio."
        }
        _ => {
            "Also manages CKRs, operators, settings and backups, and imports, exports and destroys keys."
        }
    }
}

fn role_field(initial: OperatorRole) -> Field {
    let choice = |&role: &OperatorRole| {
        Choice::new(role, crate::ui::words::capitalized(role)).hint(rights_of(role))
    };
    Field::one_of("role", "Role", OperatorRole::ALL.iter().map(choice)).initially(initial)
}

/// The operator whom the path names. Officers leave their own accounts to each other, so that the
/// console is never left without one.
fn someone_else(visit: &Visit) -> Result<Operator> {
    let account = Some(visit.account()?).filter(|account| account.name != visit.operator.name);
    account.ok_or(Failure::invalid(
        "This is your own account, so another officer must do this",
    ))
}

/// Fails if the rekeying server runs as `name`. The server stops when its operator is removed, gets
/// a new password or becomes a viewer.
fn keep_server_running(visit: &Visit, name: &str) -> Result<()> {
    match visit.state.server_operator.as_deref() == Some(name) {
        true => Err(Failure::invalid(format!(
            "The server runs as the operator {name}, so this change would stop all rekeying. First restart “p25scm kmf serve” with another operator after --as"
        ))),
        false => Ok(()),
    }
}
