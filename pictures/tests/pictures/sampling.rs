use imminent_pictures::{Film, Options, PictureError, Recorder, Space};

fn recorder(cells: usize, options: Options) -> Recorder {
    Recorder::new(vec![Space::new("s", &[cells])], options).unwrap()
}

fn times(film: &Film) -> Vec<u64> {
    film.times().collect()
}

#[test]
fn every_frame_shows_the_state_at_its_time() {
    let mut state = 7u64;
    let mut below = |bound: u64| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) % bound
    };
    for limit in [2, 3, 10, 64] {
        let mut recorder = recorder(150, Options::default().frames(limit));
        let mut log: Vec<(u64, usize, f32)> = (0..150).map(|cell| (5, cell, 0.0)).collect();
        for _ in 0..3000 {
            log.push((log[log.len() - 1].0 + below(3) * below(40), below(150) as usize, below(4) as f32));
        }
        log.iter().for_each(|&(time, cell, value)| recorder.publish(time, 0, 0, cell, value.into()));
        let (film, mut expected) = (recorder.finish(), vec![f32::NAN; 150]);
        let times = times(&film);
        assert!(times.len() <= limit && times.len() >= limit / 2 && times[0] == 5, "{times:?}");
        for (frame, &time) in times.iter().enumerate() {
            let end = if frame + 1 == times.len() { u64::MAX } else { time };
            log.iter().filter(|entry| entry.0 <= end).for_each(|&(_, cell, value)| expected[cell] = value);
            assert_eq!(film.values(frame, 0, 0).unwrap(), expected, "frame {frame} of {times:?}");
        }
    }
}

#[test]
fn a_model_with_a_fixed_step_is_sampled_evenly() {
    let mut recorder = recorder(1, Options::default().frames(8));
    (0..=21).for_each(|step| recorder.publish(step * 100, 0, 0, 0, step as f64));
    assert_eq!(times(&recorder.finish()), [0, 400, 800, 1200, 1600, 2000, 2100]);
}

#[test]
fn the_memory_limit_thins_frames() {
    let frames_within = |bytes| {
        let mut recorder = recorder(1024, Options::default().memory(bytes));
        for time in 0..100 {
            (0..1024).for_each(|cell| recorder.publish(time, 0, 0, cell, time as f64));
        }
        recorder.finish().times().count()
    };
    assert_eq!(frames_within(1 << 20), 100);
    assert!((5..=10).contains(&frames_within(10 * (4096 + 128))));
    assert_eq!(frames_within(0), 2);
}

#[test]
fn the_extremes_of_time_are_sampled() {
    let mut recorder = recorder(1, Options::default().frames(2));
    [0, 1, 1 << 63, 3, u64::MAX].into_iter().for_each(|time| recorder.publish(time, 0, 0, 0, time as f64));
    assert_eq!(times(&recorder.finish()), [0, u64::MAX]);
}

#[test]
fn what_changes_nothing_makes_no_frame() {
    let spaces = vec![Space::new("a", &[2]), Space::new("b", &[1])];
    let mut recorder = Recorder::new(spaces, Options::default()).unwrap();
    recorder.publish(0, 0, 0, 0, 0.0);
    recorder.publish(1, 0, 0, 0, -0.0);
    recorder.publish(2, 0, 0, 0, 1.0);
    recorder.publish(2, 0, 0, 0, 0.0);
    [(0, 1, 0), (0, 0, 2), (2, 0, 0)].into_iter().for_each(|(s, p, c)| recorder.publish(3, s, p, c, 9.0));
    let film = recorder.finish();
    assert_eq!(times(&film), [0]);
    assert!(film.values(0, 1, 0).unwrap()[0].is_nan());
}

#[test]
fn impossible_recordings_are_refused() {
    let new = |shape: &[usize]| Recorder::new(vec![Space::new("s", shape)], Options::default());
    assert!(matches!(Recorder::new(Vec::new(), Options::default()), Err(PictureError::NoCells)));
    assert!(matches!(new(&[3, 0]), Err(PictureError::NoCells)));
    assert!(matches!(new(&[usize::MAX, 2]), Err(PictureError::TooLarge)));
    assert!(matches!(new(&[1 << 15, 1 << 15]), Err(PictureError::TooLarge)));
    let mut recorder = new(&[2, 2, 2]).unwrap();
    for (space, port, plane, named) in [("t", "", 0, "`t`"), ("s", "p", 0, "`p`"), ("s", "", 2, "plane 2")] {
        assert!(recorder.show(space, port, plane).unwrap_err().to_string().contains(named));
    }
}
