//! How much memory this process may use. Only Linux says; elsewhere every answer is `None`.
//!
//! Under Slurm or in a container, a control group kills a job that passes its limit, long before
//! the machine is full. See the kernel's `cgroup-v1/memory` and `cgroup-v2` documents.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// The least of the machine's memory and all limits on this process, in bytes.
pub(crate) fn total() -> Option<u64> {
    let kibibytes = number_after(&read("/proc/meminfo"), "MemTotal:");
    let machine = kibibytes.map(|count| count.saturating_mul(1024));
    let limits = read("/proc/self/limits");
    let address_space = number_after(&limits, "Max address space");
    let data = number_after(&limits, "Max data size");
    let known = [machine, group_limit(), address_space, data];
    known.into_iter().flatten().min()
}

/// The least limit of this process's control groups and their ancestors, in bytes.
pub(crate) fn group_limit() -> Option<u64> {
    static LIMIT: OnceLock<Option<u64>> = OnceLock::new();
    *LIMIT.get_or_init(|| group_limit_in(&|path| read(path)))
}

/// Empty if the file cannot be read.
fn read(path: impl AsRef<Path>) -> String {
    String::from_utf8_lossy(&std::fs::read(path).unwrap_or_default()).into_owned()
}

/// `None` also for the words that mean no limit, `max` and `unlimited`.
fn number_after(text: &str, label: &str) -> Option<u64> {
    let (_, rest) = text.split_once(label)?;
    rest.split_whitespace().next()?.parse().ok()
}

#[derive(Clone, Copy, PartialEq)]
enum Version {
    One,
    Two,
}

/// A place where the groups from `root` down appear as folders.
struct Mount {
    version: Version,
    root: PathBuf,
    folder: PathBuf,
}

fn group_limit_in(read: &dyn Fn(&Path) -> String) -> Option<u64> {
    let memberships = read(Path::new("/proc/self/cgroup"));
    let mut limits = Vec::new();
    for mount in mounts(&read(Path::new("/proc/self/mountinfo"))) {
        let group = own_group(&memberships, mount.version).unwrap_or("/");
        let below_root = Path::new(group).strip_prefix(&mount.root);
        for ancestor in below_root.unwrap_or(Path::new("")).ancestors() {
            let number = |file: &str, label: &str| {
                number_after(&read(&mount.folder.join(ancestor).join(file)), label)
            };
            if mount.version == Version::Two {
                limits.extend(number("memory.max", ""));
            } else {
                limits.extend(number("memory.limit_in_bytes", ""));
                // This one covers the ancestors that a container hides.
                limits.extend(number("memory.stat", "hierarchical_memory_limit"));
            }
        }
    }
    limits.into_iter().min()
}

/// The path of this process's group, from lines of the form `id:controllers:path`.
fn own_group(memberships: &str, version: Version) -> Option<&str> {
    memberships.lines().find_map(|line| {
        let (_, rest) = line.split_once(':')?;
        let (controllers, path) = rest.split_once(':')?;
        let is_wanted = match version {
            Version::One => names_memory(controllers),
            Version::Two => controllers.is_empty(),
        };
        is_wanted.then_some(path)
    })
}

fn names_memory(list: &str) -> bool {
    list.split(',').any(|name| name == "memory")
}

/// The mounts that can hold memory limits, or the usual ones if the table names none.
fn mounts(table: &str) -> Vec<Mount> {
    let found: Vec<Mount> = table.lines().filter_map(parse_mount).collect();
    if !found.is_empty() {
        return found;
    }
    let usual = |version, folder: &str| Mount {
        version,
        root: "/".into(),
        folder: folder.into(),
    };
    vec![
        usual(Version::One, "/sys/fs/cgroup/memory"),
        usual(Version::Two, "/sys/fs/cgroup"),
    ]
}

/// Reads `id parent device root folder ... - type source options`.
fn parse_mount(line: &str) -> Option<Mount> {
    let (place, file_system) = line.split_once(" - ")?;
    let version = match file_system.split(' ').collect::<Vec<_>>()[..] {
        ["cgroup2", ..] => Version::Two,
        ["cgroup", _, options, ..] if names_memory(options) => Version::One,
        _ => return None,
    };
    let unescape = |path: &str| path.replace("\\040", " ").replace("\\134", "\\").into();
    let mut paths = place.split(' ').skip(3).map(unescape);
    Some(Mount {
        version,
        root: paths.next()?,
        folder: paths.next()?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let tables = [
            ("/proc/self/cgroup", groups),
            ("/proc/self/mountinfo", mounts),
        ];
        group_limit_in(&|path| {
            let mut all = tables.iter().chain(files);
            let file = all.find(|file| Path::new(file.0) == path);
            file.map_or("", |file| file.1).to_owned()
        })
    }

    #[test]
    fn the_tightest_ancestor_counts_and_a_sibling_does_not() {
        let mounts = "30 1 0:2 / /my\\040groups rw shared:4 - cgroup2 none rw";
        let files = [
            ("/my groups/slurm/memory.max", "900\n"),
            ("/my groups/slurm/job/memory.max", "500\n"),
            ("/my groups/slurm/job/step/memory.max", "max\n"),
            ("/my groups/slurm/other/memory.max", "100\n"),
        ];
        assert_eq!(limit("0::/slurm/job/step\n", mounts, &files), Some(500));
        assert_eq!(limit("0::/elsewhere\n", mounts, &files), None);
    }

    #[test]
    fn a_container_sees_its_own_group_at_the_mount_and_what_is_above_it() {
        let groups = "5:cpu:/x\n4:blkio,memory:/docker/a/job\n0::/\n";
        let mounts = "31 1 0:3 /docker/a /cg ro - cgroup cgroup rw,blkio,memory";
        let own = ("/cg/job/memory.limit_in_bytes", "700\n");
        let above = ("/cg/memory.stat", "rss 1\nhierarchical_memory_limit 300\n");
        assert_eq!(limit(groups, mounts, &[own]), Some(700));
        assert_eq!(limit(groups, mounts, &[own, above]), Some(300));
    }

    #[test]
    fn the_usual_folders_serve_without_a_table_of_mounts() {
        let files = [("/sys/fs/cgroup/memory/job/memory.limit_in_bytes", "64")];
        assert_eq!(limit("4:memory:/job", "", &files), Some(64));
    }
}
