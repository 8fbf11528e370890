use crate::scratch;
use imminent_pictures::{Clock, Film, Options, Palette, Recorder, Space};
use std::io::{self, Cursor, Write};

const RED: [u8; 3] = [250, 1, 1];
const BLUE: [u8; 3] = [1, 1, 250];

/// An image's width and pixels.
#[derive(Clone, Debug, PartialEq)]
struct Image(usize, Vec<[u8; 3]>);

impl Image {
    /// The first pixel of a square of 40 in this colour, which is one cell of a small space.
    fn cell_of(&self, colour: [u8; 3]) -> Option<(usize, usize)> {
        let at = self.1.windows(40).position(|run| run == [colour; 40])?;
        Some((at % self.0, at / self.0))
    }
}

fn png(film: &Film) -> Image {
    let mut bytes = Vec::new();
    film.write_png(&mut bytes).unwrap();
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    Image(reader.next_frame(&mut pixels).unwrap().width as usize, pixels.as_chunks().0.to_vec())
}

fn gif(film: &Film) -> Vec<Image> {
    let mut bytes = Vec::new();
    film.write_gif(&mut bytes).unwrap();
    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let mut decoder = options.read_info(bytes.as_slice()).unwrap();
    let (width, height) = (usize::from(decoder.width()), usize::from(decoder.height()));
    let (mut screen, mut images) = (Image(width, vec![[0; 3]; width * height]), Vec::new());
    while let Some(frame) = decoder.read_next_frame().unwrap() {
        for (shown, new) in screen.1.iter_mut().zip(frame.buffer.chunks(4)).filter(|(_, new)| new[3] != 0) {
            shown.copy_from_slice(&new[..3]);
        }
        images.push(screen.clone());
    }
    images
}

/// In plane 1 of 2, a red cell goes one across, then one down. Plane 0 stays blue.
fn walk(name: &str) -> Recorder {
    let palette = Palette::parse(&format!("[1;1] 250 1 1 % {name}\n[2;2] 1 1 250")).unwrap();
    let space = Space::new(name, &[2, 3, 2]).ports([name]).palette(palette);
    let mut recorder = Recorder::new(vec![space], Options::default().clock(Clock::Nanoseconds)).unwrap();
    for (time, red) in [(0, 1), (100_000_000, 3), (3_723_004_000_000, 9)] {
        let value = |cell: usize| if cell == red { 1.0 } else { [2.0, 0.0][cell % 2] };
        (0..12).for_each(|cell| recorder.publish(time, 0, 0, cell, value(cell)));
    }
    recorder
}

#[test]
fn the_gif_moves_as_the_cells_do_and_ends_on_the_png() {
    let film = walk("walk").finish();
    let frames = gif(&film);
    let (x, y) = frames[0].cell_of(RED).unwrap();
    let path: Vec<_> = frames.iter().map(|frame| frame.cell_of(RED).unwrap()).collect();
    assert_eq!(path, [(x, y), (x + 40, y), (x + 40, y + 40)]);
    assert!(frames[2] == png(&film));
}

#[test]
fn a_plane_that_never_changes_is_drawn_only_when_chosen() {
    assert_eq!(png(&walk("walk").finish()).cell_of(BLUE), None);
    let mut recorder = walk("walk");
    recorder.show("walk", "walk", 0).unwrap();
    let image = png(&recorder.finish());
    assert!(image.cell_of(BLUE).is_some() && image.cell_of(RED).is_none());
}

#[test]
fn without_a_fitting_palette_values_still_get_different_colours() {
    let colours = |count: usize, palette: Option<Palette>| {
        let mut recorder = Recorder::new(vec![Space::new("s", &[count]).palette(palette)], Options::default()).unwrap();
        (0..count).for_each(|cell| recorder.publish(0, 0, 0, cell, cell as f64));
        let Image(width, pixels) = png(&recorder.finish());
        let mut row = pixels[28 * width..29 * width].to_vec();
        row.sort_unstable();
        row.dedup();
        row.len() - 1
    };
    assert_eq!(colours(12, None), 12);
    assert_eq!(colours(5, Palette::parse("[70;80] 1 2 3").ok()), 5);
    assert_eq!(colours(500, None), 96);
    let huge: String = (0..400).map(|value| format!("[{value};{value}] {} {} 0\n", value % 256, value / 256)).collect();
    assert!(colours(400, Palette::parse(&huge).ok()) > 240);
}

#[test]
fn the_ramp_of_a_png_spans_the_frame_that_it_shows() {
    let mut recorder = Recorder::new(vec![Space::new("s", &[18])], Options::default()).unwrap();
    for (time, scale) in [(0, 1e6), (1, 1.0)] {
        (0..18).for_each(|cell| recorder.publish(time, 0, 0, cell, cell as f64 * scale));
    }
    let film = recorder.finish();
    let shades = |Image(width, pixels): &Image| pixels[28 * width..29 * width].chunk_by(|a, b| a == b).count() - 2;
    assert_eq!(gif(&film).iter().map(shades).collect::<Vec<_>>(), [18, 1]);
    assert_eq!(shades(&png(&film)), 18);
}

#[test]
fn black_cells_stand_out_from_the_ground_and_a_port_can_have_its_own_colours() {
    let ground = |colours: &str| {
        let space = Space::new("s", &[2]).palette(Palette::parse("[0;9] 250 1 1").unwrap());
        let space = space.port_palette("", Palette::parse(colours).unwrap());
        let mut recorder = Recorder::new(vec![space], Options::default()).unwrap();
        (0..2).for_each(|cell| recorder.publish(0, 0, 0, cell, cell as f64));
        let image = png(&recorder.finish());
        assert_eq!(image.cell_of(RED), None);
        image.1[0]
    };
    assert!(ground("[0;1] 255 255 255").iter().all(|&level| level < 30));
    let beside_black = ground("[0;1] 0 0 0");
    assert!(beside_black.iter().all(|&level| level > 70));
    let [red, green, blue] = beside_black;
    assert_ne!(ground(&format!("[0;0] 0 0 0\n[1;1] {red} {green} {blue}")), beside_black);
}

#[test]
fn spaces_of_any_shape_and_content_are_drawn_at_a_bounded_size() {
    for shape in [&[][..], &[1, 200_000], &[200_000, 1], &[2, 2, 5, 5]] {
        let mut recorder = Recorder::new(vec![Space::new("é", shape)], Options::default()).unwrap();
        for (cell, value) in [f64::MAX, f64::MIN, f64::NAN].into_iter().chain((0..30).map(f64::from)).enumerate() {
            recorder.publish(u64::MAX - 40 + cell as u64, 0, 0, cell, value);
        }
        let Image(width, pixels) = png(&recorder.finish());
        assert!(width < 1500 && pixels.len() / width < 1500, "{shape:?}");
    }
}

#[test]
fn names_from_a_model_stay_text_in_the_page() {
    let page = |name: &str| {
        let mut bytes = Vec::new();
        walk(name).finish().write_html(&mut bytes).unwrap();
        String::from_utf8(bytes).unwrap()
    };
    let name = "</script><!--<img src=x onerror=\"alert('x')\">{script}";
    let (hostile, plain) = (page(name), page("plain"));
    assert_eq!(hostile.matches('<').count(), plain.matches('<').count());
    let json = hostile.split_once("application/json\">").unwrap().1.split_once("</script>").unwrap().0;
    let film: serde_json::Value = serde_json::from_str(json).unwrap();
    assert_eq!([&film["title"], &film["layers"][0]["port"], &film["layers"][0]["bands"][0]["text"]], [name; 3]);
    assert_eq!(film["frames"][2]["time"], "01:02:03:004");
    assert!(!plain.contains("innerHTML") && !plain.contains("://"));
}

/// Takes this many bytes, then fails.
struct Disk(usize);

impl Write for Disk {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 = self.0.checked_sub(bytes.len()).ok_or(io::ErrorKind::StorageFull)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_write_that_fails_even_on_its_last_byte_is_an_error() {
    let film = walk("walk").finish();
    type Writer = fn(&Film, &mut dyn Write) -> io::Result<()>;
    let writers: [Writer; 3] = [|f, w| f.write_gif(w), |f, w| f.write_png(w), |f, w| f.write_html(w)];
    for write in writers {
        let mut whole = Vec::new();
        write(&film, &mut whole).unwrap();
        for room in [0, whole.len() / 2, whole.len() - 1] {
            let error = write(&film, &mut io::BufWriter::new(Disk(room))).unwrap_err();
            assert_eq!(error.kind(), io::ErrorKind::StorageFull);
        }
    }
    let error = film.save_gif(scratch("unwritable").join("absent/walk.gif")).unwrap_err().to_string();
    assert!(error.starts_with("cannot write") && error.contains("walk.gif"), "{error}");
}
