//! What Linux's control groups leave the process. Containers, SLURM and systemd all set their limits there.
//!
//! A limit may be on the process's own group or on any above it: SLURM puts it on the job, and runs a task three groups
//! further down. Swap does not count, since a search that swaps gets nowhere.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

/// What one version of the interface calls things.
struct Version {
    file_system: &'static str,
    /// Version 2 has one hierarchy for all controllers, and names none.
    controller: Option<&'static str>,
    limits: &'static [&'static str],
    usage: &'static str,
    /// The lines of `memory.stat` that count cached files, which the kernel drops before it kills.
    cache: [&'static str; 2],
}

const VERSIONS: [Version; 2] = [
    Version {
        file_system: "cgroup",
        controller: Some("memory"),
        limits: &["memory.limit_in_bytes"],
        usage: "memory.usage_in_bytes",
        cache: ["total_active_file", "total_inactive_file"],
    },
    Version {
        file_system: "cgroup2",
        controller: None,
        // Above `high` a process is not killed, but is all but halted.
        limits: &["memory.max", "memory.high"],
        usage: "memory.current",
        cache: ["active_file", "inactive_file"],
    },
];

/// The bytes that the tightest limit leaves, if there is one. `root` is that of the file system.
pub(super) fn left(root: &Path) -> Option<u64> {
    let groups = read_to_string(root.join("proc/self/cgroup")).ok()?;
    let mounts = read_to_string(root.join("proc/self/mountinfo")).ok()?;
    let left = |version: &Version| {
        let own = version.own_group(&groups)?;
        let (point, below) = mounts.lines().find_map(|mount| version.place(own, mount))?;
        let top = root.join(point);
        below.ancestors().filter_map(|group| version.left_in(&top.join(group))).min()
    };
    VERSIONS.iter().filter_map(left).min()
}

impl Version {
    fn is_among(&self, list: &str) -> bool {
        list.split(',').any(|name| name == self.controller.unwrap_or(""))
    }

    /// Each line is `number:controllers:path`.
    fn own_group<'a>(&self, groups: &'a str) -> Option<&'a str> {
        groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            self.is_among(controllers).then_some(path)
        })
    }

    /// If this line of `mountinfo` shows the group: the mount point, and the group's path below it.
    /// A container mounts only its own part of the hierarchy.
    fn place(&self, group: &str, mount: &str) -> Option<(PathBuf, PathBuf)> {
        let (paths, kind) = mount.split_once(" - ")?;
        let (mut paths, mut kind) = (paths.split(' ').skip(3), kind.split(' '));
        let (file_system, options) = (kind.next()?, kind.nth(1)?);
        (file_system == self.file_system && (self.controller.is_none() || self.is_among(options)))
            .then_some(())?;
        let unescaped = |path: &str| path.replace("\\040", " ").replace("\\134", "\\");
        let (part, point) = (unescaped(paths.next()?), unescaped(paths.next()?));
        Some((point.strip_prefix('/')?.into(), Path::new(group).strip_prefix(part).ok()?.into()))
    }

    fn left_in(&self, group: &Path) -> Option<u64> {
        let number = |name: &str| read_to_string(group.join(name)).ok()?.trim().parse::<u64>().ok();
        let limit = self.limits.iter().filter_map(|name| number(name)).min()?;
        let counts = read_to_string(group.join("memory.stat")).unwrap_or_default();
        let cached = counts
            .lines()
            .filter_map(|line| line.split_once(' '))
            .filter(|(name, _)| self.cache.contains(name))
            .filter_map(|(_, bytes)| bytes.parse::<u64>().ok())
            .sum();
        Some(limit.saturating_sub(number(self.usage).unwrap_or(0).saturating_sub(cached)))
    }
}

#[cfg(test)]
mod tests {
    const UNIFIED: &str = "35 24 0:30 / /sys/fs/cgroup rw,nosuid shared:9 - cgroup2 cgroup2 rw";

    /// With these files below `/sys/fs/cgroup`.
    fn left(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, format!("{text}\n")).unwrap();
        };
        write("proc/self/cgroup", groups);
        write("proc/self/mountinfo", &format!("22 1 8:1 / / rw - ext4 /dev/sda1 rw\n{mounts}"));
        files.iter().for_each(|(name, text)| write(&format!("sys/fs/cgroup/{name}"), text));
        super::left(root.path())
    }

    #[test]
    fn a_slurm_job_limits_the_tasks_below_it_and_cached_files_are_free() {
        let files = [
            ("slurm/job_7/memory.max", "4000"),
            ("slurm/job_7/memory.current", "3000"),
            ("slurm/job_7/memory.stat", "anon 900\nfile 2100\nactive_file 500\ninactive_file 1500"),
            ("slurm/job_7/step_0/user/task_0/memory.max", "max"),
            ("slurm/job_8/memory.max", "10"),
        ];
        assert_eq!(left("0::/slurm/job_7/step_0/user/task_0", UNIFIED, &files), Some(3000));
        assert_eq!(left("0::/elsewhere", UNIFIED, &files), None);
    }

    #[test]
    fn of_a_systemd_unit_and_its_slice_the_one_with_less_left_counts() {
        let files = |used| {
            [
                ("user.slice/memory.max", "9000"),
                ("user.slice/memory.current", used),
                ("user.slice/run.scope/memory.max", "5000"),
                ("user.slice/run.scope/memory.high", "2000"),
                ("user.slice/run.scope/memory.current", "100"),
            ]
        };
        for (used, expected) in [("100", 1900), ("8500", 500), ("9500", 0)] {
            assert_eq!(left("0::/user.slice/run.scope", UNIFIED, &files(used)), Some(expected));
        }
    }

    #[test]
    fn version_1_is_read_on_a_host_and_in_a_container() {
        let groups = "5:cpu,cpuacct:/other\n4:memory:/job/step\n0::/";
        let mounts = |part: &str| {
            format!(
                "36 30 0:32 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu,cpuacct\n\
                 37 30 0:33 {part} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory"
            )
        };
        let host = [
            ("memory/memory.limit_in_bytes", "9223372036854771712"),
            ("memory/job/memory.limit_in_bytes", "2000"),
            ("memory/job/memory.usage_in_bytes", "700"),
            ("memory/job/memory.stat", "inactive_file 1\ntotal_inactive_file 200"),
        ];
        assert_eq!(left(groups, &mounts("/"), &host), Some(1500));
        let container = [("memory/step/memory.limit_in_bytes", "800")];
        assert_eq!(left(groups, &mounts("/job"), &container), Some(800));
    }
}
