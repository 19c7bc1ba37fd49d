//! What a region command has to say: of one region, or of those of a stack's layers.

use serde_json::{Value, json};

use crate::output::{Exit, Output};

pub(super) struct Report {
    pub json: Value,
    pub text: String,
    pub exit: Exit,
    /// Whether the user has stopped the command, so that no other layer is to be begun.
    pub was_stopped: bool,
}

impl Report {
    pub(super) fn new(json: Value, text: String, exit: Exit) -> Self {
        Self { json, text, exit, was_stopped: false }
    }

    /// That of the first, with the others under `layers`. It is complete only if they all are.
    pub(super) fn of_all(reports: Vec<Self>) -> Option<Self> {
        let mut reports = reports.into_iter();
        let (mut all, mut layers) = (reports.next()?, Vec::new());
        for Self { json, text, exit, .. } in reports {
            all.text = format!("{}\n{text}", all.text.trim_end());
            if exit != Exit::Done || json["complete"] == false {
                all.note_failure();
            }
            layers.push(json);
        }
        if !layers.is_empty() {
            all.json["layers"] = layers.into();
        }
        Some(all)
    }

    /// Notes that a layer which should have been saved has not been.
    pub(super) fn note_failure(&mut self) {
        self.exit = Exit::Incomplete;
        if let Some(complete) = self.json.get_mut("complete") {
            *complete = json!(false);
        }
    }

    pub(super) fn print(self, output: &Output) -> Exit {
        output.result(&self.json, self.text);
        self.exit
    }
}
