//! `p25scm kmf operator`.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Subcommand};
use p25scm_kmf::{Kmf, OperatorRole};
use serde_json::json;
use zeroize::Zeroizing;

use super::{columns, done, new_password};
use crate::report::Report;

#[derive(Subcommand)]
pub enum Command {
    /// Add an operator, who then runs commands with --as NAME and a password of their own
    Add {
        /// The operator's name
        name: String,
        /// viewer (reads), technician (also looks after radios) or officer (also handles keys and settings)
        #[arg(long)]
        role: OperatorRole,
        #[command(flatten)]
        password: NewPassword,
    },
    /// List the operators
    List,
    /// Change an operator's role
    Role {
        /// The operator's name
        name: String,
        /// viewer, technician or officer
        role: OperatorRole,
    },
    /// Give an operator a new password. Operators may change their own
    Password {
        /// The operator's name
        name: String,
        #[command(flatten)]
        password: NewPassword,
    },
    /// Remove an operator. The audit log keeps what they did
    Remove {
        /// The operator's name
        name: String,
    },
}

#[derive(Args)]
pub struct NewPassword {
    /// A file with the operator's new password, of at least 8 characters [default: a prompt]
    #[arg(long, value_name = "FILE")]
    operator_password_file: Option<PathBuf>,
}

impl NewPassword {
    fn read(&self) -> Result<Zeroizing<String>> {
        new_password(
            self.operator_password_file.as_deref(),
            "--operator-password-file",
        )
    }
}

impl Command {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        let (name, state) = match self {
            Self::List => return table(kmf),
            Self::Add {
                name,
                role,
                password,
            } => {
                kmf.permit(OperatorRole::Officer)?;
                kmf.add_operator(name, *role, &password.read()?)?;
                (name, format!("is added, with the role {role}"))
            }
            Self::Role { name, role } => {
                kmf.set_operator_role(name, *role)?;
                (name, format!("has the role {role}"))
            }
            Self::Password { name, password } => {
                kmf.set_operator_password(name, &password.read()?)?;
                (name, "has a new password".into())
            }
            Self::Remove { name } => {
                kmf.remove_operator(name)?;
                (
                    name,
                    "is removed. If they may have kept a copy of the database, run `kmf password`"
                        .into(),
                )
            }
        };
        Ok(done(format!("Operator \"{}\" {state}.", name.trim())))
    }
}

fn table(kmf: &Kmf) -> Result<Report> {
    let (mut report, operators) = (Report::default(), kmf.operators()?);
    let rows = operators
        .iter()
        .map(|operator| [operator.name.clone(), operator.role.to_string()]);
    match operators.is_empty() {
        true => {
            _ = report.line("There are no operators, so only the database's own password opens it.")
        }
        false => columns(&mut report, ["Name", "Role"], &Vec::from_iter(rows)),
    }
    let fields = operators
        .iter()
        .map(|operator| json!({ "name": operator.name, "role": operator.role.to_string() }));
    report.field("operators", Vec::from_iter(fields));
    Ok(report)
}
