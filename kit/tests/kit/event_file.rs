//! Events from CSV files, as people and spreadsheets save them.

use crate::in_ticks;
use imminent_formalism::{Message, Time};
use imminent_kit::Replay;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Order {
    customer: String,
    boxes: u32,
}

/// The events of a file whose unit is 10 ticks, or its error from the file's name on.
fn read<T: Message + Sync + Serialize + DeserializeOwned>(contents: impl AsRef<[u8]>) -> Result<Vec<(u64, T)>, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("orders.csv");
    std::fs::write(&path, contents).unwrap();
    let replay = Replay::read(&path, Time::new(10));
    let replay = replay.map_err(|error| error.to_string().split_once("orders.csv, ").unwrap().1.to_owned())?;
    Ok(in_ticks(replay.pending().to_vec()))
}

#[test]
fn every_form_of_one_table_gives_the_same_events() {
    let order = |customer: &str, boxes| Order { customer: customer.to_owned(), boxes };
    let expected = Ok(vec![(15, order("Zoë; Co, Ltd", 2)), (30, order("time", 1))]);
    let plain = "time,customer,boxes\n1.5,\"Zoë; Co, Ltd\",2\n3,time,1\n";
    let forms = [
        plain,
        "\u{FEFF}boxes;Time;customer\r\n\r\n1 ; 3 ; time\r\n;;\r\n2;1.5;\"Zoë; Co, Ltd\"",
        "3\ttime\t1\r1.5\tZoë; Co, Ltd\t2\r",
        "1.5,\"Zoë; Co, Ltd\",2\n3e0,time,1\n",
    ];
    for form in forms {
        assert_eq!(read(form), expected, "{form}");
    }
    assert_eq!(read(plain.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>()), expected);
}

#[test]
fn an_item_may_be_nothing_a_number_or_a_tuple() {
    assert_eq!(read("time\n900719925474099301\n"), Ok(vec![(9_007_199_254_740_993_010, ())]));
    assert_eq!(read("1,2.5\n"), Ok(vec![(10, 2.5)]));
    assert_eq!(read("time,a,b\n1,2,true\n"), Ok(vec![(10, (2, true))]));
    assert_eq!(read::<u8>("time,a\n"), Ok(vec![]));
}

#[test]
fn a_fault_is_given_with_its_line_and_cause() {
    let faults: [(&[u8], &str); 9] = [
        (b"", "line 1: the file is empty"),
        (b"when,customer,boxes\n", "line 1: `when` is not a time"),
        (b"time,customer,boxes\r\n\r\n-1,a,1\r\n", "line 3: `-1` is not a time"),
        (b"1,a,1\rinf,a,1", "line 2: `inf` is not a time"),
        (b"1,5;a;1\n", "line 1: `1,5` is not a time"),
        (b"time,customer,boxes\n1,5,a,1\n", "line 2: the row has 4 fields, and the first has 3"),
        (b"time,customer,boxes\n1,a,many\n", "line 2: `many`: invalid digit"),
        (b"time,customer\n1,a\n", "line 2: missing field `boxes`"),
        (b"1,a,1\n2,Zo\xEB,1\n", "line 2: this is not UTF-8"),
    ];
    for (contents, start) in faults {
        let error = read::<Order>(contents).unwrap_err();
        assert!(error.starts_with(start), "{error}");
    }
}
