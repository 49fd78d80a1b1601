//! Which members and groups there are, and what each group is the sum of.

use std::collections::{BTreeMap, HashMap, HashSet};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    Error, Inputs,
    models::{Result, check_range},
    series::Kind,
};

/// As many as can be reconciled in 500 MB.
const MOST_NODES: usize = 25_000;
/// The members of every group, at any depth, counted for each group.
const MOST_MEMBERSHIPS: usize = 5_000_000;
const DEEPEST: usize = 32;
/// In bytes, as for a series' id.
const LONGEST_NAME: usize = 128;

/// `member`: a stored series. `rest`: what a stored total has beyond its parts. `group`: the sum of its parts.
/// `total`: a group that is a stored series too.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = HierarchyRole)]
pub enum Role {
    Member,
    Rest,
    Group,
    Total,
}

impl Role {
    pub fn is_stored(self) -> bool {
        matches!(self, Self::Member | Self::Total)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Node {
    pub name: String,
    pub role: Role,
    pub kind: Kind,
    /// Their places among the nodes. A rest is the last.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<usize>,
}

/// Each group stands after its parts, as a subtotal does in a printed table.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Structure {
    pub nodes: Vec<Node>,
}

impl Structure {
    pub fn new(groups: &BTreeMap<String, Vec<String>>, inputs: &Inputs) -> Result<Self> {
        if groups.is_empty() {
            return Err(Error::invalid(r#"groups is empty; give at least one, as in {"total": ["air", "sea"]}"#));
        }
        let parts: HashSet<&String> = groups.values().flatten().collect();
        let tops = groups.keys().filter(|name| !parts.contains(name));
        check_range("the number of members and groups", parts.len() + tops.clone().count(), 1, MOST_NODES)?;

        let mut builder =
            Builder { groups, inputs, structure: Self::default(), places: HashMap::new(), path: Vec::new() };
        // A group that no top reaches is in a cycle, or under one.
        for name in tops.chain(groups.keys()) {
            builder.place(name)?;
        }
        builder.structure.check_overlaps()?;
        Ok(builder.structure)
    }

    /// Series that are part of no group.
    pub fn flat(series: impl Iterator<Item = (String, Kind)>) -> Self {
        Self { nodes: series.map(|(name, kind)| Node { name, role: Role::Member, kind, parts: Vec::new() }).collect() }
    }

    pub fn is_rest(&self, node: usize) -> bool {
        self.nodes[node].role == Role::Rest
    }

    pub fn part_names(&self, node: usize) -> Vec<String> {
        self.nodes[node].parts.iter().map(|part| self.nodes[*part].name.clone()).collect()
    }

    /// Of the members that a group is the sum of; none for a member.
    pub fn leaf_names(&self, node: usize) -> Vec<String> {
        self.leaves(node).into_iter().filter(|leaf| *leaf != node).map(|leaf| self.nodes[leaf].name.clone()).collect()
    }

    pub fn place_of(&self, name: &str) -> Option<usize> {
        self.nodes.iter().position(|node| node.name == name)
    }

    /// The groups, with their places.
    pub fn groups(&self) -> impl Iterator<Item = (usize, &Node)> {
        self.nodes.iter().enumerate().filter(|(_, node)| !node.parts.is_empty())
    }

    /// The places of the members and rests under a node, at any depth.
    pub fn leaves(&self, node: usize) -> Vec<usize> {
        let mut leaves = Vec::new();
        let mut waiting = vec![node];
        while let Some(next) = waiting.pop() {
            match &self.nodes[next].parts[..] {
                [] => leaves.push(next),
                parts => waiting.extend(parts),
            }
        }
        leaves
    }

    /// `arrivals` if any member is: the table then holds amounts, which are summed over time.
    pub fn kind(&self) -> Kind {
        if self.nodes.iter().any(|node| node.kind == Kind::Arrivals) { Kind::Arrivals } else { Kind::Other }
    }

    /// Sets each group's value to the sum of its parts'.
    pub fn add_up(&self, values: &mut [f64]) {
        for (place, group) in self.groups() {
            values[place] = group.parts.iter().map(|part| values[*part]).sum();
        }
    }

    /// The same, after arrivals that are below zero have been raised to it.
    pub fn floor_and_add_up(&self, values: &mut [f64]) {
        for (value, node) in values.iter_mut().zip(&self.nodes) {
            *value = if node.kind == Kind::Arrivals { value.max(0.0) } else { *value };
        }
        self.add_up(values);
    }

    fn check_overlaps(&self) -> Result<()> {
        let mut counts = vec![1.0; self.nodes.len()];
        self.add_up(&mut counts);
        let memberships: f64 = self.groups().map(|(place, _)| counts[place]).sum();
        check_range("the number of members summed over all groups", memberships as usize, 1, MOST_MEMBERSHIPS)?;

        for (place, group) in self.groups() {
            let mut leaves = self.leaves(place);
            leaves.sort_unstable();
            if let Some(pair) = leaves.windows(2).find(|pair| pair[0] == pair[1]) {
                let cause = format!("group {:?} counts {:?} twice", group.name, self.nodes[pair[0]].name);
                let advice = "list parts that do not overlap; a second split of the same members needs no total";
                return Err(Error::new("invalid_hierarchy", format!("{cause}; {advice}")));
            }
        }
        Ok(())
    }
}

struct Builder<'a> {
    groups: &'a BTreeMap<String, Vec<String>>,
    inputs: &'a Inputs,
    structure: Structure,
    places: HashMap<&'a str, usize>,
    /// The groups whose parts are being placed, outermost first.
    path: Vec<&'a str>,
}

impl<'a> Builder<'a> {
    fn place(&mut self, name: &'a str) -> Result<usize> {
        if let Some(place) = self.places.get(name) {
            return Ok(*place);
        }
        let stored = self.inputs.get(name).map(|source| source.kind);
        if stored == Some(Kind::ExchangeRate) {
            let detail = format!("{name:?} is an exchange rate, and rates do not add up; leave it out");
            return Err(Error::new("invalid_hierarchy", detail));
        }
        let node = match (self.groups.get(name), stored) {
            (Some(parts), _) => self.group(name, parts, stored)?,
            (None, Some(kind)) => Node { name: name.into(), role: Role::Member, kind, parts: Vec::new() },
            (None, None) => {
                let group = self.path.last().unwrap_or(&"");
                let cause = format!("group {group:?} lists {name:?}, which is neither a stored series nor a group");
                return Err(Error::new("series_not_found", format!("{cause}; store it, or correct the name")));
            }
        };
        let place = self.structure.nodes.len();
        self.structure.nodes.push(node);
        self.places.insert(name, place);
        Ok(place)
    }

    fn group(&mut self, name: &'a str, parts: &'a [String], stored: Option<Kind>) -> Result<Node> {
        let invalid = |detail: String| Err(Error::new("invalid_hierarchy", detail));
        if name.trim().is_empty() || name.len() > LONGEST_NAME || name.contains(char::is_control) {
            return invalid(format!("{name:?} cannot name a group; use 1 to {LONGEST_NAME} printable characters"));
        }
        if parts.is_empty() {
            return invalid(format!("group {name:?} has no parts; list at least one, or leave it out"));
        }
        if let Some(first) = self.path.iter().position(|outer| *outer == name) {
            let cycle = self.path[first..].join(" → ");
            return invalid(format!("group {name:?} is in a cycle, {cycle} → {name}; a group cannot hold itself"));
        }
        check_range("the depth of the groups", self.path.len() + 1, 1, DEEPEST)?;

        self.path.push(name);
        let parts = parts.iter().map(|part| self.place(part)).collect::<Result<Vec<usize>>>()?;
        self.path.pop();

        let all_arrivals = parts.iter().all(|part| self.structure.nodes[*part].kind == Kind::Arrivals);
        let kind = stored.unwrap_or(if all_arrivals { Kind::Arrivals } else { Kind::Other });
        let role = if stored.is_some() { Role::Total } else { Role::Group };
        Ok(Node { name: name.into(), role, kind, parts })
    }
}
