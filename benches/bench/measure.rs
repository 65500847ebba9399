//! Cores, CPU time and percentiles.

use std::time::Duration;

use nix::{
    sched::{CpuSet, sched_getaffinity, sched_setaffinity},
    time::clock_getcpuclockid,
    unistd::Pid,
};

#[derive(Clone, Copy)]
pub enum Core {
    Server,
    Client,
}

/// Keeps a process on one core. 0 is this thread.
pub fn pin(pid: u32, core: Core) {
    let (all, mut one) = (sched_getaffinity(Pid::parent()).unwrap(), CpuSet::new());
    let mut cores = (0..CpuSet::count()).filter(|core| all.is_set(*core).unwrap());
    one.set(cores.nth(core as usize).expect("the benchmark needs two cores")).unwrap();
    sched_setaffinity(Pid::from_raw(pid as i32), &one).unwrap();
}

/// Does `work` on one core. The processes that it starts stay there.
pub async fn on<T>(core: Core, work: impl Future<Output = T>) -> T {
    let before = sched_getaffinity(Pid::from_raw(0)).unwrap();
    pin(0, core);
    let result = work.await;
    sched_setaffinity(Pid::from_raw(0), &before).unwrap();
    result
}

/// In user and system mode, for all its threads.
pub fn cpu_time(pid: u32) -> Duration {
    clock_getcpuclockid(Pid::from_raw(pid as i32)).unwrap().now().unwrap().into()
}

pub struct Times {
    pub p50: Duration,
    pub p99: Duration,
}

impl FromIterator<Duration> for Times {
    fn from_iter<I: IntoIterator<Item = Duration>>(times: I) -> Self {
        let mut times = Vec::from_iter(times);
        times.sort_unstable();
        Self { p50: times[times.len() / 2], p99: times[times.len() * 99 / 100] }
    }
}

impl std::fmt::Display for Times {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "p50 {}, p99 {}", time(self.p50), time(self.p99))
    }
}

/// To three figures or so.
pub fn time(time: Duration) -> String {
    let units = [(1e9, "s"), (1e6, "ms"), (1e3, "µs")];
    let nanos = time.as_nanos() as f64;
    let (size, unit) = units.into_iter().find(|(size, _)| nanos >= *size).unwrap_or((1.0, "ns"));
    let amount = nanos / size;
    format!("{amount:.*} {unit}", usize::from(amount < 100.0) + usize::from(amount < 10.0))
}

pub fn median<T>(runs: impl IntoIterator<Item = T>, by: impl Fn(&T) -> f64) -> T {
    let mut runs = Vec::from_iter(runs);
    runs.sort_by(|a, b| by(a).total_cmp(&by(b)));
    runs.swap_remove(runs.len() / 2)
}
