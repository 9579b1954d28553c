//! The files that Python loads for a script's imports, or for `-m`.

use std::path::{Path, PathBuf};

/// The modules that a line may import, by their dotted names. In `from a import b`, `b` may be one.
pub fn imports(line: &str) -> Vec<String> {
    let names = |list: &str| -> Vec<String> {
        let each = list.split(',').map(|name| name.trim_start_matches([' ', '(']));
        each.filter_map(|name| name.split([' ', ')', '#', ';']).next()).map(Into::into).collect()
    };
    if let Some(list) = line.strip_prefix("import ") {
        return names(list);
    }
    let Some((package, list)) = line.strip_prefix("from ").and_then(|s| s.split_once(" import"))
    else {
        return Vec::new();
    };
    let dot = if package.ends_with('.') { "" } else { "." };
    names(list).into_iter().map(|name| format!("{}{dot}{name}", package.trim())).collect()
}

/// The modules that these words of a command run, as in `python3 -m plant`.
pub fn main_modules<'a>(words: impl Iterator<Item = &'a str>) -> Vec<String> {
    let words: Vec<_> = words.collect();
    let after = words.windows(2).filter(|pair| pair[0] == "-m").map(|pair| pair[1]);
    let joined = words.iter().filter_map(|word| word.strip_prefix("-m"));
    after
        .chain(joined)
        .filter(|name| !name.is_empty())
        .map(|name| format!("{name}.__main__"))
        .collect()
}

/// The files of a module and of the packages on the way to it, the outermost first. The first of
/// `roots` that has any counts. A name that starts with a dot is relative to `folder`.
pub fn files(module: &str, folder: &Path, roots: &[PathBuf]) -> Vec<PathBuf> {
    let name = module.trim_start_matches('.');
    let below = |root: &Path| {
        let (mut place, mut files) = (root.to_owned(), Vec::new());
        let is_name = |part: &&str| !part.is_empty() && !part.contains(['/', '\0']);
        for part in name.split('.').take_while(is_name) {
            place.push(part);
            let forms = [place.join("__init__.py"), place.with_extension("py")];
            files.extend(forms.into_iter().find(|file| file.is_file()));
        }
        files
    };
    match module.len() - name.len() {
        0 => roots.iter().map(|root| below(root)).find(|files| !files.is_empty()),
        dots => folder.ancestors().nth(dots - 1).map(below),
    }
    .unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_an_import() {
        assert_eq!(imports("import a.b as c, d  # e"), ["a.b", "d"]);
        assert_eq!(imports("from ..a import (b as c, d)"), ["..a.b", "..a.d"]);
        assert_eq!(imports("from . import b"), [".b"]);
        assert_eq!(main_modules("python3 -u -m a.b 1".split(' ')), ["a.b.__main__"]);
    }
}
