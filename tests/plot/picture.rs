use eddyfem::Result;
use eddyfem::plot::{self, Figure, Panel};
use std::path::PathBuf;

pub(crate) type Rgb = [u8; 3];

pub(crate) const WHITE: Rgb = [255; 3];

/// A decoded PNG, and the box in it that data is drawn in.
pub(crate) struct Picture {
    pub(crate) rows: Vec<Vec<Rgb>>,
    corner: [usize; 2],
    pub(crate) frame: [usize; 2],
}

pub(crate) fn bytes(file: &str, figure: &Figure) -> Result<Vec<u8>> {
    let scratch = tempfile::tempdir().unwrap();
    let folder =
        std::env::var_os("EDDYFEM_PLOT_SAMPLES").map_or(scratch.path().to_owned(), PathBuf::from);
    std::fs::create_dir_all(&folder).unwrap();
    figure.save(folder.join(file))?;
    Ok(std::fs::read(folder.join(file)).unwrap())
}

/// The message with which a plot is refused.
pub(crate) fn refusal(plot: impl Into<Panel>) -> String {
    bytes("refused.png", &plot::row().panel(plot))
        .unwrap_err()
        .to_string()
}

pub(crate) fn is_close(a: Rgb, b: Rgb) -> bool {
    (0..3).all(|c| a[c].abs_diff(b[c]) <= 4)
}

impl Picture {
    pub(crate) fn of(name: &str, plot: impl Into<Panel>) -> Self {
        Self::of_figure(name, &plot::row().panel(plot))
    }

    /// The frame is found from the first panel's axes: the leftmost long dark line, and the one along its foot.
    pub(crate) fn of_figure(name: &str, figure: &Figure) -> Self {
        let file = std::io::Cursor::new(bytes(&format!("{name}.png"), figure).unwrap());
        let mut reader = png::Decoder::new(file).read_info().unwrap();
        let mut data = vec![0; reader.output_buffer_size().unwrap()];
        let info = reader.next_frame(&mut data).unwrap();
        let row = |row: &[u8]| {
            row.chunks(info.color_type.samples())
                .map(|p| [p[0], p[1], p[2]])
                .collect()
        };
        let rows: Vec<Vec<Rgb>> = data.chunks(info.line_size).map(row).collect();

        let is_dark = |x: usize, y: usize| {
            rows.get(y)
                .is_some_and(|row| row[x].iter().all(|&c| c < 90))
        };
        let down = |x: usize, y: usize| (y..).take_while(|&y| is_dark(x, y)).count();
        let mut places = (0..rows[0].len()).flat_map(|x| (0..rows.len()).map(move |y| (x, y)));
        let (x, y) = places.find(|&(x, y)| down(x, y) > 40).unwrap();
        let along = |y: usize| (x..).take_while(|&x| is_dark(x, y)).count();
        let foot = (y + down(x, y) - 12..y + down(x, y))
            .max_by_key(|&y| along(y))
            .unwrap();
        let (corner, frame) = ([x + 1, foot], [along(foot) - 2, foot - y - 1]);
        Self {
            rows,
            corner,
            frame,
        }
    }

    /// The colour at these shares of the frame's width and height, from its lower left corner.
    pub(crate) fn at(&self, x: f64, y: f64) -> Rgb {
        let row = self.corner[1] as f64 - y * self.frame[1] as f64;
        self.rows[row as usize][(self.corner[0] as f64 + x * self.frame[0] as f64) as usize]
    }

    /// The shares of the frame, as for `at`, of the pixels well inside it that pass `test`.
    pub(crate) fn find(&self, test: impl Fn(Rgb) -> bool) -> Vec<[f64; 2]> {
        let [columns, rows] = self
            .frame
            .map(|side| (4..side - 4).map(move |i| (i as f64 + 0.5) / side as f64));
        columns
            .flat_map(|x| rows.clone().map(move |y| [x, y]))
            .filter(|&[x, y]| test(self.at(x, y)))
            .collect()
    }

    pub(crate) fn count(&self, colour: Rgb) -> usize {
        self.rows
            .iter()
            .flatten()
            .filter(|&&pixel| is_close(pixel, colour))
            .count()
    }
}
