//! Spade's bulk loading, made repeatable.
//!
//! Spade sweeps outward from the mean of the points. Where rounding confuses the sweep, as when it
//! starts from three points of a slanted line, it puts points aside, and inserts them at the end in
//! the order of a hash set. That order differs from call to call. It numbers the triangles, and the
//! front, which starts from them in turn, then gives another mesh.
//!
//! Any other way of loading would number the triangles differently, and so change meshes that
//! checkpoints depend on. So the sweep stays, and only the order at its end is fixed:
//!
//! 1. A [`Watch`] finds the points that were put aside: Spade read their positions, but made no edge.
//! 2. If there are any, the sweep is repeated without them. Each has a stand-in, which counts as that
//!    point toward the mean, so that the sweep is the same, and is then dropped as a duplicate.
//! 3. They are inserted in the order of their indices, and then their constraints.
//!
//! This depends on when Spade 2.15.1 reads a position. `tests/stored_meshes` shows any change in that.

use spade::handles::FixedVertexHandle;
use spade::{ConstrainedDelaunayTriangulation, HasPosition, InsertionError, Point2, Triangulation};
use std::cell::{Cell, RefCell};
use std::cmp::Ordering;
use std::collections::BTreeSet;

/// Spade reads a position once to check it, and once more for the mean.
const READS_FOR_THE_MEAN: u8 = 2;
/// It reads a point outside the hull once to locate it, and once more to join it.
const READS_FOR_AN_INSERTION: u8 = 2;

/// Edges know their segment, and faces whether they are in the domain.
pub(super) type Cdt = ConstrainedDelaunayTriangulation<Site, NewEdge, Option<usize>, bool>;

/// A vertex of the triangulation.
pub(super) struct Site {
    position: Point2<f64>,
    /// Its place among the mesher's vertices, which need not be its place among Spade's.
    pub(super) index: usize,
    role: Cell<Role>,
}

#[derive(Clone, Copy)]
enum Role {
    Plain,
    /// Its reads are told to the [`Watch`].
    Watched,
    /// It gives another position for so many more reads.
    StandIn(Point2<f64>, u8),
}

impl Site {
    pub(super) fn new(index: usize, position: Point2<f64>) -> Self {
        Self {
            position,
            index,
            role: Cell::new(Role::Plain),
        }
    }

    fn playing(self, role: Role) -> Self {
        self.role.set(role);
        self
    }
}

impl HasPosition for Site {
    type Scalar = f64;

    #[inline]
    fn position(&self) -> Point2<f64> {
        match self.role.get() {
            Role::Plain | Role::StandIn(_, 0) => {}
            Role::Watched => {
                let is_waiting = WATCH.with_borrow_mut(|watch| {
                    watch.as_mut().is_some_and(|watch| watch.read(self.index))
                });
                if !is_waiting {
                    self.role.set(Role::Plain);
                }
            }
            Role::StandIn(position, reads) => {
                self.role.set(Role::StandIn(position, reads - 1));
                return position;
            }
        }
        self.position
    }
}

/// The data of a directed edge. Spade makes it by `default`, which tells the [`Watch`].
#[derive(Clone, Copy, Debug)]
pub(super) struct NewEdge;

impl Default for NewEdge {
    fn default() -> Self {
        WATCH.with_borrow_mut(|watch| watch.as_mut().map(Watch::edge_made));
        Self
    }
}

thread_local! {
    /// Set during one sweep. It cannot be passed along, since `default` takes no argument.
    static WATCH: RefCell<Option<Watch>> = const { RefCell::new(None) };
}

/// Follows a sweep, in which each point in turn is read, and then either joined or put aside.
#[derive(Default)]
struct Watch {
    /// The reads before the first edge only sort the points.
    is_sweeping: bool,
    is_joined: Vec<bool>,
    /// The point whose turn it is, and how often it has been read.
    current: Option<(usize, u8)>,
    put_aside: BTreeSet<usize>,
}

impl Watch {
    /// Returns whether the point has yet to be joined.
    fn read(&mut self, point: usize) -> bool {
        if self.is_joined[point] {
            return false;
        }
        if !self.is_sweeping {
            return true;
        }
        let reads = match self.current {
            Some((current, reads)) if current == point => reads + 1,
            previous => {
                self.put_aside.extend(previous.map(|(point, _)| point));
                1
            }
        };
        // No point follows the last, but inserting it again takes more reads.
        if reads > READS_FOR_AN_INSERTION {
            self.put_aside.insert(point);
        }
        self.current = Some((point, reads));
        true
    }

    fn edge_made(&mut self) {
        self.is_sweeping = true;
        if let Some((point, _)) = self.current.take() {
            self.is_joined[point] = true;
        }
    }
}

/// The triangulation of three or more points. Constraints that cross others are left out, and of
/// equal points only the first is kept.
pub(super) fn load(
    points: &[Point2<f64>],
    constraints: &[[usize; 2]],
) -> Result<Cdt, InsertionError> {
    let site = |index: usize| Site::new(index, points[index]);
    let sweep_order = sweep_order(points);
    let all = || 0..points.len();
    let first = all().min_by(&sweep_order).unwrap_or(0);
    let others = all().filter(|&point| points[point] != points[first]);
    let second = others.min_by(&sweep_order).unwrap_or(0);

    // The first edge joins these two without reading them.
    let is_joined = all().map(|point| point == first || point == second);
    WATCH.set(Some(Watch {
        is_joined: is_joined.collect(),
        ..Watch::default()
    }));
    let sites = all().map(|point| site(point).playing(Role::Watched));
    let swept = Cdt::try_bulk_load_cdt(sites.collect(), constraints.to_vec(), |_| {});
    let put_aside = WATCH.take().unwrap_or_default().put_aside;
    let swept = swept?;
    if put_aside.is_empty() || swept.num_vertices() < points.len() {
        return Ok(swept);
    }

    let site_or_stand_in = |point: usize| match put_aside.contains(&point) {
        true => site(first).playing(Role::StandIn(points[point], READS_FOR_THE_MEAN)),
        false => site(point),
    };
    let (late, early): (Vec<[usize; 2]>, _) = constraints
        .iter()
        .partition(|ends| ends.iter().any(|end| put_aside.contains(end)));
    let mut cdt = Cdt::try_bulk_load_cdt(all().map(site_or_stand_in).collect(), early, |_| {})?;
    let mut handles = handles(&cdt, points.len());
    for &point in &put_aside {
        handles[point] = cdt.insert_with_hint(site(point), handles[first])?;
    }
    for mut ends in late {
        ends.sort_by(&sweep_order);
        cdt.try_add_constraint(handles[ends[1]], handles[ends[0]]);
    }
    Ok(cdt)
}

/// Spade's handle of each of the mesher's `count` vertices.
pub(super) fn handles(cdt: &Cdt, count: usize) -> Vec<FixedVertexHandle> {
    let mut handles = vec![FixedVertexHandle::from_index(0); count];
    for vertex in cdt.vertices() {
        handles[vertex.data().index] = vertex.fix();
    }
    handles
}

/// Spade's order of the points: by their distance from the mean, then by falling coordinates.
fn sweep_order(points: &[Point2<f64>]) -> impl Fn(&usize, &usize) -> Ordering {
    let share = 1.0 / points.len() as f64;
    let mean = Point2::new(
        points.iter().map(|point| point.x).sum::<f64>() * share,
        points.iter().map(|point| point.y).sum::<f64>() * share,
    );
    let key = move |point: Point2<f64>| (mean.distance_2(point), -point.x, -point.y);
    move |&a, &b| {
        let order = key(points[a]).partial_cmp(&key(points[b]));
        order.unwrap_or(Ordering::Equal)
    }
}
