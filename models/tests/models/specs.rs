//! Naming a built-in model.

use imminent_models::builtin::{Builtin, Spec};

fn error_of(text: &str) -> String {
    text.parse::<Spec>().and_then(|spec| spec.build()).unwrap_err().to_string()
}

#[test]
fn every_model_builds_with_its_defaults_and_prints_as_it_parses() {
    for builtin in Builtin::all() {
        let spec: Spec = builtin.name().parse().unwrap();
        let defaults: Vec<_> = builtin.keys().iter().map(|key| format!("{}={}", key.name(), key.default())).collect();
        assert_eq!(spec.to_string(), format!("{}:{}", builtin.name(), defaults.join(",")));
        assert!(spec.build().unwrap().atomic_count() > 1);
    }
}

#[test]
fn settings_may_be_spelled_loosely() {
    let printed = |text: &str| text.parse::<Spec>().unwrap().to_string();
    assert_eq!(
        printed("DEVStone: Type = HOmod, depth=1_0,width=1e1,"),
        printed("devstone:type=homod,width=10,depth=10")
    );
    assert_eq!(printed("queue:random=0,lookahead=yes"), printed("queue:random=false,lookahead=true"));
}

#[test]
fn homod_is_small_unless_a_size_is_given() {
    let printed = |text: &str| text.parse::<Spec>().unwrap().to_string();
    assert_eq!(printed("devstone:type=homod"), "devstone:type=homod,width=20,depth=20,shots=1,work=0");
    assert_eq!(printed("devstone:type=homod,width=3"), "devstone:type=homod,width=3,depth=200,shots=1,work=0");
}

#[test]
fn mistakes_list_what_is_valid() {
    let models = "devstone, phold, phold-priority, phold-tree, shifting, queue, interconnect, reactions";
    assert_eq!(error_of("fold:lps=1"), format!("there is no built-in model `fold`; the models are {models}"));
    assert_eq!(error_of("phold:lp=1"), "phold has no key `lp`; its keys are lps, events, remote, lookahead, work");
    assert_eq!(error_of("phold:lps=1,lps=2"), "phold: `lps` is given twice");
    for (text, accepts) in [
        ("devstone:type=x", "one of li, hi, ho, homod"),
        ("devstone:depth=2000", "a whole number from 1 to 1999"),
        ("devstone:depth=1.5", "a whole number from 1 to 1999"),
        ("devstone:depth=0", "a whole number from 1 to 1999"),
        ("devstone:depth", "a whole number from 1 to 1999"),
        ("phold:remote=1.1", "a number from 0 to 1"),
        ("phold:remote=nan", "a number from 0 to 1"),
        ("phold:lookahead=-1", "a number from 0 to 1000000"),
        ("queue:random=maybe", "true or false"),
    ] {
        let (model, setting) = text.split_once(':').unwrap();
        assert_eq!(error_of(text), format!("{model}: bad setting `{setting}`: the value after `=` must be {accepts}"));
    }
}

#[test]
fn sizes_that_would_exhaust_memory_are_refused() {
    for text in
        ["phold:lps=1e8,events=1e6", "phold-tree:depth=64", "devstone:type=homod,width=1e7", "queue:width=1e7,depth=99"]
    {
        assert!(error_of(text).contains("these settings give more than"), "{text}");
    }
}

#[test]
fn phold_counts_time_in_billionths() {
    let phold = Builtin::find("phold").unwrap();
    assert_eq!((phold.ticks_per_unit(), phold.default_until().ticks()), (1_000_000_000, 500_000_000_000));
    assert!(!Builtin::find("devstone").unwrap().default_until().is_finite());
}
