use crate::error::{Error, Result};
use std::fmt;

/// A numbered, perhaps named, set of facets or of cells. Groups may overlap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    pub(super) tag: i32,
    pub(super) name: Option<String>,
    pub(super) members: Vec<usize>,
}

impl Group {
    /// The group's number.
    pub fn tag(&self) -> i32 {
        self.tag
    }

    /// The group's name, if it has one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The indices of its facets or cells, ascending.
    pub fn members(&self) -> &[usize] {
        &self.members
    }
}

impl fmt::Display for Group {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => write!(f, "{} {name:?}", self.tag),
            None => write!(f, "{}", self.tag),
        }
    }
}

/// A group, by number or by name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GroupId {
    /// The group with this number.
    Tag(i32),
    /// The groups with this name.
    Name(String),
}

impl GroupId {
    pub(super) fn picks(&self, group: &Group) -> bool {
        match self {
            Self::Tag(tag) => group.tag == *tag,
            Self::Name(name) => group.name() == Some(name),
        }
    }

    /// The members of every group that this picks, ascending.
    pub(super) fn members(&self, groups: &[Group]) -> Result<Vec<usize>> {
        let picked = groups.iter().filter(|group| self.picks(group));
        let lists: Vec<_> = picked.map(Group::members).collect();
        if lists.is_empty() {
            let wanted = match self {
                Self::Tag(tag) => tag.to_string(),
                Self::Name(name) => format!("{name:?}"),
            };
            return Err(Error::UnknownGroup {
                wanted,
                available: groups.iter().map(Group::to_string).collect(),
            });
        }
        Ok(sorted_set(lists.concat()))
    }
}

/// Each member of each group, with the group's number.
pub(super) fn memberships(groups: &[Group]) -> impl Iterator<Item = (usize, i32)> {
    groups
        .iter()
        .flat_map(|group| group.members.iter().map(|&member| (member, group.tag)))
}

pub(super) fn sorted_set(mut members: Vec<usize>) -> Vec<usize> {
    members.sort_unstable();
    members.dedup();
    members
}

impl From<i32> for GroupId {
    fn from(tag: i32) -> Self {
        Self::Tag(tag)
    }
}

impl From<&str> for GroupId {
    fn from(name: &str) -> Self {
        Self::Name(name.to_owned())
    }
}

impl From<String> for GroupId {
    fn from(name: String) -> Self {
        Self::Name(name)
    }
}

/// A choice of facets. A number, a name or an array of either converts into one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boundary {
    /// Every facet with one cell.
    All,
    /// The facets with one cell that are in no group.
    Untagged,
    /// The facets of these groups, interior ones included.
    Groups(Vec<GroupId>),
}

impl<G: Into<GroupId>> From<G> for Boundary {
    fn from(group: G) -> Self {
        Self::Groups(vec![group.into()])
    }
}

impl<G: Into<GroupId>, const N: usize> From<[G; N]> for Boundary {
    fn from(groups: [G; N]) -> Self {
        Self::Groups(groups.into_iter().map(Into::into).collect())
    }
}
