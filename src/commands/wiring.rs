//! For `check`: whether NOMAD would call fidgate, with this config.

use std::fs;
use std::path::Path;

use crate::analysis::diagnosis::{Finding, Severity};
use crate::config::Config;
use crate::input::{limits, text};
use crate::system;

pub fn finding(config: &Config) -> Option<Finding> {
    if !config.has_parameter_file() {
        return None;
    }
    let (params, file) = (&config.params, config.params.path.display());
    let from_params = config.path.strip_prefix(params.folder()).unwrap_or(&config.path);
    let cure = format!("Write: BB_EXE \"$fidgate $eval {}\"", from_params.display());
    let Some(words) = params.bb_exe() else {
        return Some(
            Severity::Warning.says(format!("{file} has no BB_EXE, so NOMAD cannot run it. {cure}")),
        );
    };
    let resolve = |word: &str| params.resolve(word);
    let call = words
        .windows(3)
        .find(|call| resolve(call[0]).ends_with("fidgate") && resolve(call[1]).ends_with("eval"));
    // A word with a $ is a path from where NOMAD is started, and the shell may expand it.
    let may_be_this_config = |word: &str| {
        let bare = word.trim_start_matches('$');
        let is_this = |path| fs::canonicalize(path).ok() == fs::canonicalize(&config.path).ok();
        is_this(resolve(word))
            || is_this(params.folder().join(bare))
            || word.strip_prefix('$').is_some_and(|word| word.contains(['$', '~', '\'', '"']))
    };
    let mentions_fidgate = |word: &&&str| {
        let bare = word.trim_start_matches('$');
        let places =
            [Some(resolve(word)), Some(params.folder().join(bare)), system::find_on_path(bare)];
        let read =
            |path: &Path| text::read(path, "script", limits::SETTINGS_FILE).unwrap_or_default();
        word.contains("fidgate")
            || places.iter().flatten().any(|path| read(path).to_lowercase().contains("fidgate"))
    };
    let fault = match call {
        None => match words.iter().find(mentions_fidgate) {
            Some(wrapper) => {
                return Some(Severity::Note.says(format!(
                    "BB_EXE goes through the wrapper {wrapper}. It must pass NOMAD's points to \
                     `fidgate eval`, and the answers back"
                )));
            }
            None => format!(
                "points elsewhere ({}), so NOMAD would not go through fidgate",
                words.join(" ")
            ),
        },
        Some([program, eval, _])
            if *eval == "eval" || (*program == "fidgate" && !resolve(program).exists()) =>
        {
            "lacks a $ before `fidgate` or `eval`, so NOMAD would take the word for a file"
                .to_owned()
        }
        Some([_, _, other]) if !may_be_this_config(other) => {
            format!("points elsewhere: to the config {other}")
        }
        Some([program, ..])
            if resolve(program) == Path::new("fidgate")
                && system::find_on_path("fidgate").is_none() =>
        {
            return Some(Severity::Warning.says(
                "fidgate is not on PATH, so `nomad` will not find it. Add it, or use `fidgate run`",
            ));
        }
        Some(_) => return None,
    };
    Some(Severity::Error.says(format!("BB_EXE in {file} {fault}. {cure}")))
}
