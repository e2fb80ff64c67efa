//! What Linux knows about processes. Each figure includes their descendants.

use std::collections::BTreeSet;
use std::fs;

/// `USER_HZ`, the unit of times in `/proc`.
const TICKS_PER_SECOND: f64 = 100.0;

/// User and system time so far, also that of children that have ended.
pub fn cpu_seconds(pids: &[u32]) -> f64 {
    let stats = family(pids).into_iter().filter_map(stat);
    stats.map(|stat| stat.ticks).sum::<u64>() as f64 / TICKS_PER_SECOND
}

/// Resident memory. Pages that several of the processes share count for each.
pub fn resident_bytes(pids: &[u32]) -> f64 {
    let of = |pid| field(&format!("/proc/{pid}/status"), "VmRSS");
    let sizes = family(pids).into_iter().filter_map(of);
    let kibibytes = sizes.filter_map(|size| size.strip_suffix(" kB")?.parse::<f64>().ok());
    kibibytes.sum::<f64>() * 1024.0
}

/// A process that has ended stays listed until it is reaped, but without memory.
pub fn is_running(pid: u32) -> bool {
    field(&format!("/proc/{pid}/status"), "VmRSS").is_some()
}

/// The value of the first `name: value` line in a file.
pub fn field(path: &str, name: &str) -> Option<String> {
    let text = fs::read_to_string(path).ok()?;
    let mut pairs = text.lines().filter_map(|line| line.split_once(':'));
    let (_, value) = pairs.find(|(key, _)| key.trim() == name)?;
    Some(value.trim().to_owned())
}

struct Stat {
    parent: u32,
    ticks: u64,
}

fn stat(pid: u32) -> Option<Stat> {
    let text = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    // The name before these fields may hold spaces and brackets.
    let fields: Vec<_> = text.rsplit_once(") ")?.1.split(' ').collect();
    let times = fields.get(11..15)?.iter();
    Some(Stat {
        parent: fields.get(1)?.parse().ok()?,
        ticks: times
            .map(|time| time.parse::<u64>().ok())
            .sum::<Option<_>>()?,
    })
}

fn family(pids: &[u32]) -> BTreeSet<u32> {
    let parents: Vec<(u32, u32)> = fs::read_dir("/proc")
        .expect("the benchmark needs Linux's /proc")
        .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok())
        .filter_map(|pid| Some((pid, stat(pid)?.parent)))
        .collect();
    let (mut family, mut unvisited) = (BTreeSet::new(), pids.to_vec());
    while let Some(pid) = unvisited.pop() {
        family.insert(pid);
        let children = parents.iter().filter(|(_, parent)| *parent == pid);
        unvisited.extend(children.map(|(child, _)| child));
    }
    family
}
