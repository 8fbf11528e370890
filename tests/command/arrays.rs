//! Rasters that go into a space, arrays that come out, and spaces that are too large.

use crate::support::{Folder, KERNELS};

/// Each cell takes its left neighbour's value, once.
const SHIFT: &str = "[top] components : land
    [land] type : cell  dim : (2,3)  delay : transport  defaultDelayTime : 0  border : wrapped
    neighbors : (0,0) (0,-1)  initialValue : 9  localTransition : shift
    [shift] rule : { (0,-1) } 10 { time = 0 }  rule : { (0,0) } 10 { t }";

const GRID: &str = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 30\nNODATA_value -9999\n1 2.5 3\n-9999 5 -6\n";
const SHIFTED: &str = "[3.0, 1.0, 2.5, -6.0, NaN, 5.0]";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("shift.ma", SHIFT);
    folder.write("land.asc", GRID);
    folder
}

fn npy(element: &str, order: &str, shape: &str, elements: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{element}', 'fortran_order': {order}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), elements].concat()
}

/// The values that a run writes with `--npy`.
fn last_values(folder: &Folder, options: &str) -> String {
    folder.output(&format!("run shift.ma --npy out.npy {options}"));
    let bytes = std::fs::read(folder.path("out.npy")).unwrap();
    let (header, elements) = bytes.split_at(10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]])));
    let text = String::from_utf8_lossy(header);
    assert!(
        text.contains("'descr': '<f8', 'fortran_order': False, 'shape': (2, 3,)") && header.len() % 64 == 0,
        "{text}"
    );
    format!("{:?}", elements.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect::<Vec<_>>())
}

#[test]
fn a_grid_goes_in_and_an_array_comes_out_on_every_kernel() {
    let folder = folder();
    for kernel in KERNELS {
        assert_eq!(last_values(&folder, &format!("--initial land=land.asc --kernel {kernel} --threads 2")), SHIFTED);
    }
    assert_eq!(last_values(&folder, "--initial land.asc --until 0"), "[1.0, 2.5, 3.0, NaN, 5.0, -6.0]");
    std::fs::rename(folder.path("out.npy"), folder.path("in.npy")).unwrap();
    assert_eq!(last_values(&folder, "--initial in.npy"), SHIFTED);
}

#[test]
fn arrays_are_read_in_either_byte_order_and_order_of_axes() {
    let folder = folder();
    folder.write("rows.npy", npy("|u1", "False", "(2, 3)", &[1, 2, 3, 4, 5, 200]));
    assert_eq!(last_values(&folder, "--initial rows.npy --until 0"), "[1.0, 2.0, 3.0, 4.0, 5.0, 200.0]");
    folder.write("columns.npy", npy(">i2", "True", "(2, 3)", [1, 4, 2, 5, 3, -6].map(i16::to_be_bytes).as_flattened()));
    assert_eq!(last_values(&folder, "--initial columns.npy --until 0"), "[1.0, 2.0, 3.0, 4.0, 5.0, -6.0]");
}

#[test]
fn a_wrong_raster_is_refused_with_what_is_wrong() {
    let folder = folder();
    let cases = [
        (npy("|u1", "False", "(3, 2)", &[0; 6]), "has the shape (3,2), but the space `land` has (2,3)"),
        (npy("<c16", "False", "(2, 3)", &[0; 96]), "complex numbers"),
        (npy("<f8", "False", "(2, 3)", &[0; 40]), "ends"),
        (GRID.replace("2.5", "2,5").into_bytes(), "bad:7:"),
        (GRID.replace(" -6\n", "\n").into_bytes(), "5 values"),
    ];
    for (contents, cause) in cases {
        folder.write("bad", contents);
        let error = folder.refusal("run shift.ma --initial bad --npy out.npy");
        assert!(error.contains(cause) && error.contains("bad") && !folder.path("out.npy").exists(), "{error}");
    }
    assert!(folder.refusal("run shift.ma --initial sea=land.asc").contains("`sea`"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_space_that_cannot_fit_is_refused_with_the_estimate_and_spares_the_outputs() {
    let folder = folder();
    folder.replace("shift.ma", "dim : (2,3)", "dim : (30000,30000)");
    folder.write("out.npy", "earlier");
    let error = folder.shell("ulimit -v 2000000; imminent run shift.ma --npy out.npy").exits(2).err;
    assert!(error.contains("need about") && error.contains("GB of memory"), "{error}");
    assert_eq!(folder.read("out.npy"), "earlier");
}
