use crate::scratch;
use imminent_pictures::Palette;
use std::fs;

const BRACKETS: &str = "[0;1] 1 2 3\n[ 1.0; 2.5 ] 4 5 6\n\n[-1.0E-2;-5] 7 8 9\n";

#[test]
fn both_formats_give_the_same_palette() {
    let lists = "VALIDSAVEDFILE\n1,2,3\n4, 5, 6\n7,8,9\n0,1\n1.0, 2.5\n-5,-0.01";
    assert_eq!(Palette::parse(lists), Palette::parse(BRACKETS));
}

#[test]
fn a_shared_end_belongs_to_the_range_that_starts_there() {
    let palette = Palette::parse(BRACKETS).unwrap();
    let reds = [0.0, 0.9, 1.0, 2.5, 2.6, -5.0, f64::NAN].map(|value| palette.colour(value).map(|colour| colour[0]));
    assert_eq!(reds, [Some(1), Some(1), Some(4), Some(4), None, Some(7), None]);
}

#[test]
fn a_value_matches_whether_or_not_it_was_rounded_to_32_bits() {
    let palette = Palette::parse("[0.3;0.3] 1 1 1").unwrap();
    assert_eq!([palette.colour(0.3), palette.colour(0.3f32.into())], [Some([1, 1, 1]); 2]);
}

#[test]
fn files_as_people_save_them_read_alike() {
    let text = "[0;1] 1 2 3 % café\n[1;2] 4 5 6";
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let forms: [Vec<u8>; 5] = [
        text.replace('\n', "\r").into(),
        text.chars().map(|character| character as u8).collect(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into(),
    ];
    let path = scratch("saved").join("a.pal");
    for bytes in forms {
        fs::write(&path, bytes).unwrap();
        assert_eq!(Palette::read(&path).unwrap(), Palette::parse(text).unwrap());
    }
}

#[test]
fn errors_name_the_line_and_the_cause() {
    for (text, expected) in [
        (" \n", "line 1: the palette is empty"),
        ("[0;1] 1 2 3\r\n\r\nred", "line 3: expected `[low;high] R G B`: `red`"),
        ("[0,5;1] 1 2 3", "decimal comma"),
        ("[0,1] 1 2 3", "expected `;`"),
        ("[nan;1] 1 2 3", "not a number"),
        ("[0;1] 1 2 256", "from 0 to 255"),
        (&"[0;1] 1 2 3\n".repeat(10_002), "line 10001: the palette passes the limit of 10000 ranges"),
        ("[0;1] 1 2", "three whole numbers"),
        ("VALIDSAVEDFILE\n1,2,3\n4,5,6\n0,1", "2 colours follow, but 1 ranges"),
        ("VALIDSAVEDFILE\n1,2,3\n0,5,1,5", "line 3: expected `low,high`, with decimal points"),
    ] {
        let message = Palette::parse(text).unwrap_err().to_string();
        assert!(message.contains(expected), "{text:?} gave {message}");
    }
    let path = scratch("broken").join("broken.pal");
    assert!(Palette::read(&path).unwrap_err().to_string().starts_with("cannot read"));
    fs::write(&path, "oops").unwrap();
    assert!(Palette::read(&path).unwrap_err().to_string().contains("broken.pal: line 1"));
}

#[test]
fn the_palette_beside_a_model_is_found_unless_several_could_be_meant() {
    for (files, expected) in [
        (&["fire.ma", "FIRE.PAL", "fire2.pal", "a.pal"][..], Some("FIRE.PAL")),
        (&["floodMA.ma", "other.ma", "Flood.pal", "other.pal"], Some("Flood.pal")),
        (&["model.ma", "colours.pal"], Some("colours.pal")),
        (&["life.ma", "fire.ma", "fire.pal"], Some("fire.pal")),
        (&["life.ma", "fire.pal", "flood.pal"], None),
        (&["life.ma"], None),
    ] {
        let folder = scratch("beside");
        files.iter().for_each(|name| fs::write(folder.join(name), "").unwrap());
        assert_eq!(Palette::find_beside(folder.join(files[0])), expected.map(|name| folder.join(name)));
    }
}
