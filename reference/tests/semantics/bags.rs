//! Who receives what, and in which order.

use crate::probe::*;
use imminent_reference::*;

#[test]
fn a_bag_is_ordered_by_port_input_stamp_position_and_sending() {
    let mut top = Coupled::new("top");
    let input = top.add_input("in");
    let first = top.add("first", Probe::new(&[5], &[1, 2]));
    let receiver = top.add("receiver", Probe::default());
    let second = top.add("second", Probe::new(&[5], &[3]));
    let early = top.add("early", Probe::new(&[2], &[4]));
    top.link(first.output(Probe::OUT), receiver.input(Probe::B));
    top.link(second.output(Probe::OUT), receiver.input(Probe::A));
    top.link(first.output(Probe::OUT), receiver.input(Probe::A));
    top.link(early.output(Probe::OUT), receiver.input(Probe::A)).delay(3);
    top.link(input, receiver.input(Probe::A));
    let ran = run_with_inputs(top, 10, &[(5, 8), (7, 0), (5, 6)]);
    assert_eq!(ran.log(receiver), "ext(e=5 a8 a6 a4 a1 a2 a3 b1 b2) ext(e=2 a0)");
}

#[test]
fn a_message_arrives_once_for_each_path_through_the_hierarchy() {
    let (mut top, mut left, mut right) = (Coupled::new("top"), Coupled::new("left"), Coupled::new("right"));
    let (sender, outs) = (left.add("s", Probe::new(&[1], &[7])), [left.add_output("x"), left.add_output("y")]);
    let (receiver, into) = (right.add("r", Probe::default()), right.add_input("in"));
    outs.into_iter().for_each(|out| _ = left.link(sender.output(Probe::OUT), out));
    right.link(into, receiver.input(Probe::A));
    let (left, right) = (top.add_coupled(left), top.add_coupled(right));
    outs.into_iter().for_each(|out| _ = top.link(left.output(out), right.input(into)));
    let ran = run(top, 10);
    assert_eq!(ran.log(receiver), "ext(e=1 a7 a7)");
    assert_eq!(ran.transitions(), ["1.0 top.left.s internal", "1.0 top.right.r external"]);
}

/// What each member of a family hears when all of a like family send their index.
fn heard(shape: &[usize], address: Option<usize>, rule: Option<Rule>) -> Vec<String> {
    let mut top = Coupled::new("top");
    let senders = top.add_grid("s", shape, move |index| Probe { address, ..Probe::new(&[1], &[index as u32]) });
    let receivers = top.add_grid("r", shape, |_| Probe::default());
    let link = top.link(senders.output(Probe::OUT), receivers.input(Probe::A));
    rule.map(|rule| link.rule(rule));
    let ran = run(top, 2);
    (0..shape.iter().product()).map(|index| ran.log(receivers.member(index)).replace("ext(e=1 ", "(")).collect()
}

#[test]
fn families_are_linked_all_to_all_or_by_a_rule() {
    assert_eq!(heard(&[2], None, None), ["(a0 a1)", "(a0 a1)"]);
    assert_eq!(heard(&[2], None, Some(Rule::one_to_one())), ["(a0)", "(a1)"]);
    assert_eq!(heard(&[3], None, Some(Rule::each(|index| [index + 1, 0]))), ["(a0 a1 a2)", "(a0)", "(a1)"]);
}

#[test]
fn an_address_narrows_a_link_to_one_member() {
    assert_eq!(heard(&[3], Some(1), None), ["", "(a0 a1 a2)", ""]);
    assert_eq!(heard(&[3], Some(1), Some(Rule::one_to_one())), ["", "(a1)", ""]);
    assert_eq!(heard(&[2], Some(2), None), ["", ""]);
}

#[test]
fn a_grid_member_hears_its_offsets() {
    let offsets = [[0, 1], [-1, 0]];
    let open = ["(a1)", "(a2)", "", "(a0 a4) offsets [1, 0]", "(a1 a5) offsets [1, 0]", "(a2) offsets [1]"];
    assert_eq!(heard(&[2, 3], None, Some(Rule::grid(offsets, false))), open);
    assert_eq!(heard(&[2, 3], None, Some(Rule::grid(offsets, true)))[2], "(a0 a5) offsets [0, 1]");
    assert_eq!(heard(&[1], None, Some(Rule::grid([[1], [0]], true))), ["(a0 a0) offsets [0, 1]"]);
}

#[test]
fn a_link_may_name_one_member_and_then_ignores_addresses() {
    let mut top = Coupled::new("top");
    let family = top.add_family("f", 3, |index| Probe { address: Some(9), ..Probe::new(&[1], &[index as u32]) });
    let single = top.add("single", Probe::default());
    top.link(family.member(1).output(Probe::OUT), family.member(2).input(Probe::A));
    top.link(family.output(Probe::OUT), single.input(Probe::A));
    let ran = run(top, 2);
    assert_eq!([0, 1, 2].map(|index| ran.log(family.member(index))), ["int", "int", "int ext(e=0 a1)"]);
    assert_eq!(ran.log(single), "ext(e=1 a0 a1 a2)");
}
