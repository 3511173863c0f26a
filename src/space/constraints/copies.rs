//! The nodes that are one: periodic images of each other, on this rank or on others.

use crate::error::Result;
use crate::mesh::{FacetFinder, Translates, enclose, facing_the_same_way, unmatched};
use crate::ranks::{Key, Sharing, spread_least_labels};
use crate::scalar::Vector;
use crate::space::{Classes, FieldValue, Space};
use std::collections::BTreeMap;

pub(super) struct Copies<const D: usize> {
    /// For each node, the first of its copies on this rank.
    pub(super) leaders: Vec<usize>,
    /// The leaders that other ranks have a copy of.
    pub(super) sharing: Sharing,
    /// For each periodic facet, the translation to its partner; and on a whole mesh that partner.
    pub(super) shifts: BTreeMap<usize, Vector<D>>,
    pub(super) partners: BTreeMap<usize, usize>,
    /// On a mesh in parts, a number for each node that all its copies have, and no other node.
    pub(super) labels: Vec<usize>,
    /// There, nodes with a key in common are in cells that touch.
    pub(super) contacts: Vec<(Key, usize)>,
}

/// The key of the node with this number on all ranks. No facet has such a one.
fn key_of_node(number: usize) -> Key {
    [number as u64, 0, 0, 1]
}

impl<const D: usize> Copies<D> {
    /// For these pairs of periodic boundaries.
    pub(super) fn new<V: FieldValue<D>>(
        space: &Space<D, V>,
        sides: &[&[Vec<usize>; 2]],
    ) -> Result<Self> {
        let mesh = space.mesh();
        let team = mesh.team();
        let mut copies = Self {
            leaders: Vec::new(),
            sharing: space.node_sharing().clone(),
            shifts: BTreeMap::new(),
            partners: BTreeMap::new(),
            labels: Vec::new(),
            contacts: Vec::new(),
        };
        let sides = sides
            .iter()
            .filter(|[from, to]| team.any(!from.is_empty() || !to.is_empty()));
        if team.has_several() {
            copies.join_across_ranks(space, &sides.copied().collect::<Vec<_>>())?;
            return Ok(copies);
        }
        let mut classes = Classes::new(space.nodes().len());
        for [from, to] in sides {
            let sides = Translates::new(mesh, from, to)?;
            sides.join_nodes(space, &mut classes)?;
            for &[facet, image] in &sides.pairs {
                copies.partners.extend([(facet, image), (image, facet)]);
            }
            copies.note_shift([from, to], sides.shift);
        }
        copies.leaders = classes.into_leaders();
        Ok(copies)
    }

    fn note_shift(&mut self, [from, to]: [&[usize]; 2], shift: Vector<D>) {
        self.shifts.extend(from.iter().map(|&facet| (facet, shift)));
        self.shifts.extend(to.iter().map(|&facet| (facet, -shift)));
    }

    fn join_across_ranks<V: FieldValue<D>>(
        &mut self,
        space: &Space<D, V>,
        sides: &[&[Vec<usize>; 2]],
    ) -> Result<()> {
        let mesh = space.mesh();
        let numbers = space.node_sharing().numbers(space.nodes().len());
        let own_key = |node: usize| (key_of_node(numbers[node]), node);
        let mut links: Vec<_> = space
            .node_sharing()
            .shared()
            .iter()
            .copied()
            .map(own_key)
            .collect();
        let first_node = |facet: usize| space.cell_nodes(mesh.side(facet).cell)[0];
        for &facet in mesh.borders() {
            self.contacts.push((
                mesh.key_of(mesh.facet(facet).into_iter()),
                first_node(facet),
            ));
        }
        for [from, to] in sides {
            let translates = Translates::without_pairs(mesh, from, to)?;
            self.note_shift([from, to], translates.shift);
            for &facet in to {
                self.contacts.push(own_key(first_node(facet)));
                links.extend(joined_nodes(space, facet).map(own_key));
            }
            let images = images_of(space, &numbers, [from, to], &translates);
            mesh.team()
                .agree(self.link_images(space, from, &images, &translates, &mut links))?;
        }
        self.contacts.extend(&links);

        self.labels = numbers.clone();
        let mut linked: Vec<usize> = links.iter().map(|link| link.1).collect();
        spread_least_labels(&mesh.team(), links, &mut self.labels);
        linked.sort_unstable();
        let mut leader_of = BTreeMap::new();
        self.leaders = (0..numbers.len()).collect();
        for node in linked {
            self.leaders[node] = *leader_of.entry(self.labels[node]).or_insert(node);
        }
        let keyed = leader_of
            .into_iter()
            .map(|(label, leader)| (key_of_node(label), leader));
        self.sharing = Sharing::by_keys(&mesh.team(), keyed.collect());
        Ok(())
    }

    /// Links the nodes of each facet with those of its image.
    fn link_images<V: FieldValue<D>>(
        &mut self,
        space: &Space<D, V>,
        facets: &[usize],
        images: &[Image<D>],
        translates: &Translates<D>,
        links: &mut Vec<(Key, usize)>,
    ) -> Result<()> {
        let mesh = space.mesh();
        let finder = FacetFinder::new(mesh, facets, translates.tolerance);
        let found = images
            .iter()
            .filter_map(|image| Some((finder.facet_at(image.centre)?, image)));
        let image_of: BTreeMap<usize, &Image<D>> = found.collect();
        for &facet in facets {
            let side = mesh.side(facet);
            let centre = mesh.side_centre(side);
            let image = image_of
                .get(&facet)
                .ok_or_else(|| unmatched(format!("the facet at {:?} has no partner", centre.0)))?;
            if image.normal.dot(mesh.area_normal(side)) > 0.0 {
                return Err(facing_the_same_way(centre, centre + translates.shift));
            }
            self.contacts.push((
                key_of_node(image.first_node),
                space.cell_nodes(side.cell)[0],
            ));
            for node in joined_nodes(space, facet) {
                let x = space.nodes()[node];
                let partner = image
                    .nodes
                    .iter()
                    .find(|other| (other.1 - x).norm() <= translates.tolerance);
                let partner = partner
                    .ok_or_else(|| unmatched(format!("the node at {:?} has no partner", x.0)))?;
                links.push((key_of_node(partner.0), node));
            }
        }
        Ok(())
    }
}

fn joined_nodes<const D: usize, V: FieldValue<D>>(
    space: &Space<D, V>,
    facet: usize,
) -> impl Iterator<Item = usize> {
    let is_continuous = space.element().shares_nodes();
    space
        .facet_nodes(facet)
        .map(|(node, _)| node)
        .filter(move |_| is_continuous)
}

/// A facet of the second boundary, moved back onto the first. Its nodes have their numbers on all ranks.
struct Image<const D: usize> {
    centre: Vector<D>,
    normal: Vector<D>,
    /// That of its cell.
    first_node: usize,
    nodes: Vec<(usize, Vector<D>)>,
}

/// The images, from any rank, that lie within the box around this rank's facets of the first boundary.
fn images_of<const D: usize, V: FieldValue<D>>(
    space: &Space<D, V>,
    numbers: &[usize],
    [from, to]: [&[usize]; 2],
    translates: &Translates<D>,
) -> Vec<Image<D>> {
    let mesh = space.mesh();
    let words = |x: Vector<D>| x.0.map(f64::to_bits);
    let centre = |facet: usize| mesh.side_centre(mesh.side(facet));
    let own_box = enclose(from.iter().map(|&facet| centre(facet))).map(words);
    let boxes = mesh.team().gather(own_box.as_flattened());
    let mut messages = vec![Vec::new(); boxes.len()];
    for &facet in to {
        let x = centre(facet) - translates.shift;
        for (corners, message) in boxes.iter().zip(&mut messages) {
            let gap = |i: usize| {
                (f64::from_bits(corners[i]) - x[i]).max(x[i] - f64::from_bits(corners[D + i]))
            };
            if (0..D).any(|axis| gap(axis) > translates.tolerance) {
                continue;
            }
            let side = mesh.side(facet);
            message.extend(words(x).into_iter().chain(words(mesh.area_normal(side))));
            message.extend([
                numbers[space.cell_nodes(side.cell)[0]] as u64,
                joined_nodes(space, facet).count() as u64,
            ]);
            for node in joined_nodes(space, facet) {
                message.push(numbers[node] as u64);
                message.extend(words(space.nodes()[node] - translates.shift));
            }
        }
    }

    let received = mesh.team().exchange(messages).concat();
    let vector = |words: &[u64]| Vector::from_fn(|i| f64::from_bits(words[i]));
    let mut rest = &received[..];
    let mut images = Vec::new();
    while let Some((head, tail)) = rest.split_at_checked(2 * D + 2) {
        let (nodes, later) = tail.split_at(head[2 * D + 1] as usize * (D + 1));
        images.push(Image {
            centre: vector(head),
            normal: vector(&head[D..]),
            first_node: head[2 * D] as usize,
            nodes: nodes
                .chunks_exact(D + 1)
                .map(|node| (node[0] as usize, vector(&node[1..])))
                .collect(),
        });
        rest = later;
    }
    images
}
