//! The limits that the system sets on this process's memory.
//!
//! The cgroup's is read here and not through `sysinfo`, which ignores `memory.high`, and would have
//! every run parse the tables of mounts and of memory.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::LazyLock;

/// The memory that this process should plan with, where a Linux cgroup limits it, as in a container.
///
/// It is half the limit, since the page cache and the other programs of a pipeline count against
/// that too. Encoders and decoders use fewer threads to stay within it.
pub fn available_memory() -> Option<u64> {
    static LIMIT: LazyLock<Option<u64>> = LazyLock::new(|| {
        let groups = cfg!(target_os = "linux").then(|| read_to_string("/proc/self/cgroup"))?;
        cgroup_limit(&groups.ok()?, Path::new("/sys/fs/cgroup"))
    });
    LIMIT.map(|limit| limit / 2)
}

/// The lowest memory limit of the `groups`, as `/proc/self/cgroup` lists them, and of their parents.
fn cgroup_limit(groups: &str, mount: &Path) -> Option<u64> {
    /// Version 1 writes "no limit" as a number near the greatest.
    const NO_LIMIT_FROM: u64 = 1 << 60;

    let mut files = Vec::new();
    for line in groups.lines() {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, names): (_, &[&str]) = match controllers {
            "" => (mount.to_owned(), &["memory.max", "memory.high"]),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (mount.join("memory"), &["memory.limit_in_bytes"])
            }
            _ => continue,
        };
        // A container may see its own group at the root, which is the last of the parents.
        for parent in Path::new(group.trim_start_matches('/')).ancestors() {
            files.extend(names.iter().map(|name| root.join(parent).join(name)));
        }
    }
    files
        .iter()
        .filter_map(|file| read_to_string(file).ok()?.trim().parse().ok())
        .filter(|&limit| limit < NO_LIMIT_FROM)
        .min()
}

/// How much more this process may map, if there is a limit.
#[cfg(unix)]
pub(crate) fn address_space_left() -> Option<u64> {
    use rustix::process::{Resource, getrlimit};

    #[cfg(not(target_os = "openbsd"))]
    let resources = [Resource::As, Resource::Data];
    #[cfg(target_os = "openbsd")]
    let resources = [Resource::Data];
    let limits = resources.map(|resource| getrlimit(resource).current);
    let limit = limits.into_iter().flatten().min()?;
    // Where the system does not say what is mapped, guess on the safe side.
    Some(limit.saturating_sub(mapped_bytes().unwrap_or(limit / 4)))
}

#[cfg(not(unix))]
pub(crate) fn address_space_left() -> Option<u64> {
    None
}

#[cfg(unix)]
fn mapped_bytes() -> Option<u64> {
    let status = read_to_string("/proc/self/status").ok()?;
    let (_, rest) = status.split_once("VmSize:")?;
    let kibibytes: u64 = rest.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes << 10)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit(groups: &str, files: &[(&str, &str)]) -> Option<u64> {
        let mount = tempfile::tempdir().unwrap();
        for (name, value) in files {
            let file = mount.path().join(name);
            std::fs::create_dir_all(file.parent().unwrap()).unwrap();
            std::fs::write(file, format!("{value}\n")).unwrap();
        }
        cgroup_limit(groups, mount.path())
    }

    #[test]
    fn the_lowest_limit_of_a_group_and_its_parents_counts() {
        let files = [
            ("a/b/memory.max", "max"),
            ("a/b/memory.high", "9000"),
            ("a/memory.max", "7000"),
            ("c/memory.max", "1"),
        ];
        assert_eq!(limit("0::/a/b\n", &files), Some(7000));
        assert_eq!(limit("0::/a/b\n", &files[..2]), Some(9000));
        assert_eq!(limit("0::/a/b\n", &files[..1]), None);
    }

    #[test]
    fn version_1_is_read_too_where_a_container_sees_only_its_own_group() {
        let groups = "5:cpu,cpuacct:/\n4:memory:/docker/1f\n0::/\n";
        let file = "memory/memory.limit_in_bytes";
        assert_eq!(limit(groups, &[(file, "5000")]), Some(5000));
        assert_eq!(limit(groups, &[(file, "9223372036854771712")]), None);
    }
}
