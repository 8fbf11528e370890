//! Compiles the manual's Rust as doctests, and runs the examples so, which costs one link instead of one each.

macro_rules! examples {
    ($($name:ident),*) => {$(
        #[cfg(doctest)]
        #[doc = concat!("```\n", include_str!(concat!("../examples/", stringify!($name), ".rs")), "```")]
        mod $name {}
    )*};
}

examples!(clock, mm1, ring, culture, live, glider);
examples!(machine_shop, jackson, alternating_bit, routers, agents);

/// Each page gets a module, whose name shows in the names of its doctests.
macro_rules! pages {
    ($($(#[$condition:meta])* $name:ident: $path:literal,)*) => {
        $(
            #[cfg(doctest)]
            $(#[$condition])*
            #[doc = include_str!(concat!("../", $path))]
            mod $name {}
        )*

        #[cfg(test)]
        const COMPILED_PAGES: &[&str] = &[$($path),*];
    };
}

pages! {
    readme: "README.md",
    cadmium: "docs/from-cadmium.md",
    cadmium_graphs: "docs/graphs.md",
    cdpp_atomics: "docs/cdpp-atomics.md",
    cdpp_language: "docs/cdpp-language.md",
    cell_devs: "docs/cell-devs.md",
    checkpoints: "docs/checkpoints.md",
    #[cfg(feature = "mpi")]
    cluster: "docs/cluster.md",
    embedding: "docs/embedding.md",
    experiments: "docs/experiments.md",
    kit: "docs/kit.md",
    own_command: "docs/own-command.md",
    pictures: "docs/pictures.md",
    testing: "docs/testing.md",
    protocols: "docs/protocols.md",
    #[cfg(feature = "command")]
    tutorial: "docs/tutorial.md",
}

#[cfg(test)]
mod tests {
    use super::COMPILED_PAGES;
    use std::fs;
    use std::path::Path;

    /// The path and text of the README, and of each page under docs/.
    fn pages() -> Vec<(String, String)> {
        let root = Path::new(env!("CARGO_MANIFEST_DIR"));
        let names = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().file_name());
        let paths = names.map(|name| format!("docs/{}", name.display())).filter(|path| path.ends_with(".md"));
        let read = |path: String| (path.clone(), fs::read_to_string(root.join(path)).unwrap());
        paths.chain(["README.md".to_owned()]).map(read).collect()
    }

    /// What follows each opening fence.
    fn languages(text: &str) -> impl Iterator<Item = &str> {
        text.lines().filter_map(|line| line.trim().strip_prefix("```")).step_by(2)
    }

    /// The text outside fences.
    fn prose(text: &str) -> String {
        text.split("```").step_by(2).collect()
    }

    /// The anchors that a page's headings get.
    fn anchors(text: &str) -> Vec<String> {
        let anchor = |heading: &str| {
            let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
            words.replace(|c: char| !c.is_alphanumeric() && c != '-' && c != '_', "")
        };
        prose(text).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
    }

    #[test]
    fn every_rust_snippet_is_compiled_and_needs_only_this_crate() {
        for (path, text) in pages() {
            for language in languages(&text) {
                assert!(!language.is_empty(), "{path} has a snippet that names no language");
                assert!(!language.contains("ignore"), "{path} has a snippet that is not compiled");
                let is_rust = language.starts_with("rust");
                assert!(!is_rust || COMPILED_PAGES.contains(&path.as_str()), "list {path} in {}", file!());
            }
            assert!(!text.contains("imminent_"), "{path} names an inner crate: re-export what it needs");
        }
    }

    #[test]
    fn every_link_leads_somewhere() {
        let mut broken = Vec::new();
        for (path, text) in pages() {
            let page = Path::new(env!("CARGO_MANIFEST_DIR")).join(&path);
            let prose = prose(&text);
            let links = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
            for link in links.filter(|link| !link.contains("://")) {
                let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
                let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
                let has_anchor = || anchors(&fs::read_to_string(&target).unwrap()).iter().any(|known| known == anchor);
                if !target.exists() || !(anchor.is_empty() || has_anchor()) {
                    broken.push(format!("{path}: {link}"));
                }
            }
        }
        assert!(broken.is_empty(), "{broken:#?}");
    }
}
