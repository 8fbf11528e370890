//! Palettes: any text is refused, or can colour every kind of picture.
#![no_main]

use imminent_pictures::{Options, Palette, Recorder, Space};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let palette = match Palette::parse(&String::from_utf8_lossy(bytes)) {
        Ok(palette) => palette,
        Err(error) => return assert!(error.to_string().starts_with("line ")),
    };
    let space = Space::new("space", &[2, 3]).palette(palette);
    let mut recorder = Recorder::new(vec![space], Options::default().size(16)).unwrap();
    for (cell, value) in [0.0, 1.0, -2.5, 1e30, f64::INFINITY, f64::NAN].into_iter().enumerate() {
        recorder.publish(cell as u64 / 3, 0, 0, cell, value);
    }
    let (film, mut page) = (recorder.finish(), Vec::new());
    film.write_html(&mut page).unwrap();
    let page = String::from_utf8(page).unwrap();
    assert_eq!(page.matches("<script").count(), page.matches("</script").count(), "a label became markup");
    // Drawing is a hundred times slower than the rest.
    if bytes.len().is_multiple_of(16) {
        film.write_png(Vec::new()).and_then(|()| film.write_gif(Vec::new())).unwrap();
    }
});
