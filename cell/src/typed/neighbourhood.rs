//! Which cells a cell hears.

use std::collections::BTreeSet;

/// More offsets than a model accepts. Making no more than this leaves the refusal to the model.
const TOO_MANY: usize = 1 << 17;

/// The offsets of the cells that a cell hears. It always hears itself.
#[derive(Clone, Debug)]
pub struct Neighbourhood(Form);

#[derive(Clone, Debug)]
enum Form {
    Moore(u16),
    VonNeumann(u16),
    Listed(Vec<Vec<i32>>),
}

impl Neighbourhood {
    /// Every cell that is within `radius` in each coordinate: a square or a cube.
    pub fn moore(radius: u16) -> Neighbourhood {
        Neighbourhood(Form::Moore(radius))
    }

    /// Every cell that is within `radius` steps along the axes: a diamond.
    pub fn von_neumann(radius: u16) -> Neighbourhood {
        Neighbourhood(Form::VonNeumann(radius))
    }

    /// The cells at these offsets. One that is given twice counts once.
    pub fn of<O: AsRef<[i32]>>(offsets: impl IntoIterator<Item = O>) -> Neighbourhood {
        Neighbourhood(Form::Listed(offsets.into_iter().map(|offset| offset.as_ref().to_vec()).collect()))
    }

    /// The zero offset, then the others in ascending order.
    pub(super) fn offsets(&self, dimensions: usize) -> Vec<Vec<i32>> {
        let listed = match self.0 {
            Form::Moore(radius) => within(dimensions, |_| radius.into()),
            Form::VonNeumann(radius) => {
                within(dimensions, |so_far| i32::from(radius) - so_far.iter().map(|step| step.abs()).sum::<i32>())
            }
            Form::Listed(ref offsets) => offsets.clone(),
        };
        let zero = vec![0; dimensions];
        let others: BTreeSet<Vec<i32>> = listed.into_iter().filter(|offset| *offset != zero).collect();
        std::iter::once(zero).chain(others).collect()
    }
}

/// Offsets built a coordinate at a time, each within the reach that the earlier ones leave.
fn within(dimensions: usize, reach: impl Fn(&[i32]) -> i32) -> Vec<Vec<i32>> {
    (0..dimensions).fold(vec![Vec::new()], |starts, _| {
        let longer = starts.iter().flat_map(|start| {
            let reach = reach(start);
            (-reach..=reach).map(|step| [start, &[step][..]].concat())
        });
        longer.take(TOO_MANY).collect()
    })
}
