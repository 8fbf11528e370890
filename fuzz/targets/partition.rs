//! CD++ partition files: one that is accepted places every atomic exactly once.
#![no_main]

use imminent_cell::{Files, Layout, Loader};
use std::sync::LazyLock;

const ATOMICS: usize = 3 * 4 + 2 * 2 * 3 + 1;
const MODEL: &str = "
[top]
components : plane solid buffer@Queue
[buffer]
preparation : 0:0:1:0
[plane]
type : cell  dim : (3,4)  delay : transport  defaultDelayTime : 0  border : wrapped
neighbors : (0,0)  initialValue : 0  localTransition : still
[solid]
type : cell  dim : (2,2,3)  delay : transport  defaultDelayTime : 0  border : wrapped
neighbors : (0,0,0)  initialValue : 0  localTransition : still
[still]
rule : 0 100 { t }
";

static LAYOUT: LazyLock<Layout> =
    LazyLock::new(|| Loader::new().files(Files::memory([("m", MODEL)])).load("m").unwrap().layout);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| match LAYOUT.read_partition(&Files::memory([("p", bytes)]), "p") {
    Ok(machines) => {
        let mut placed: Vec<usize> = machines.iter().flat_map(|(_, atomics)| atomics).map(|id| id.index()).collect();
        placed.sort_unstable();
        assert!(placed.into_iter().eq(0..ATOMICS));
    }
    Err(error) => assert!(error.to_string().contains("--> p:")),
});
