//! A decision in process, through the public `Policy::check`: at each size, and in awkward shapes.

use std::time::{Duration, Instant};

use lictor::Policy;

use crate::{
    measure::{median, time},
    org::{Binding, Group, Org, Role, key},
    questions::{Oracle, Question},
    report::{self, row, target},
};

fn decide(org: &Org, questions: &[Question]) -> Duration {
    let policy = Policy::parse(org.file()).unwrap();
    let requests = Vec::from_iter(questions.iter().map(|it| (it.request(&org.org), it.allowed)));
    let passes = 200_000_usize.div_ceil(requests.len());
    let runs = (0..5).map(|_| {
        let started = Instant::now();
        for (request, allowed) in requests.iter().cycle().take(passes * requests.len()) {
            assert_eq!(policy.check(request).unwrap().allowed, *allowed);
        }
        started.elapsed() / (passes * requests.len()) as u32
    });
    median(runs, Duration::as_secs_f64)
}

fn measure(org: &Org, questions: usize) -> Duration {
    decide(org, &Oracle::new(org).questions(questions))
}

pub fn run(principals: usize) {
    report::heading("A decision in process");
    let org = Org::generate("bench", principals);
    let questions = Oracle::new(&org).questions(200_000);
    let usual = decide(&org, &questions);
    let share = questions.iter().filter(|it| it.allowed).count() * 100 / questions.len();
    row(format!("{principals} principals, {share}% allowed"), time(usual));

    row("1000 principals", time(measure(&Org::generate("bench", 1_000), 200_000)));
    for (what, org, questions, is_target) in [
        (
            "1000000 principals",
            (|| Org::generate("bench", 1_000_000)) as fn() -> Org,
            1_000_000,
            true,
        ),
        ("1,000 levels of nested groups", nested, 5_000, true),
        ("each principal in 2,000 groups", joiners, 1_000, false),
        ("a group of 100,000 members", crowd, 200_000, false),
        ("2,400 roles of up to 10,000 keys", large_roles, 20_000, false),
    ] {
        let took = measure(&org(), questions);
        match is_target {
            true => target(what, time(took), "at most twice as long", took <= 2 * usual),
            false => row(what, time(took)),
        }
    }
}

/// The usual bindings, on groups that form one chain.
fn nested() -> Org {
    let mut org = Org::generate("bench", 10_000);
    for (index, group) in
        org.groups.iter_mut().enumerate().take(999).filter(|(index, _)| index % 5 == 4)
    {
        group.members.push(format!("group:group{}", index + 1));
    }
    org.bindings.retain(|it| it.effect == "allow" || !it.principal.starts_with("group:"));
    org
}

fn joiners() -> Org {
    let mut org = Org::generate("bench", 20_000);
    org.principals.truncate(100);
    let everyone = Vec::from_iter(org.principals.iter().map(|it| it.id.clone()));
    org.groups.iter_mut().for_each(|group| group.members.clone_from(&everyone));
    org.bindings.retain(|it| it.effect == "allow" && !it.principal.starts_with("user:"));
    org
}

fn crowd() -> Org {
    let mut org = Org::generate("bench", 100_000);
    org.groups.push(Group {
        name: "all".into(),
        members: org.principals.iter().map(|it| it.id.clone()).collect(),
    });
    let (principal, role, scope) = ("group:all".into(), "role0".into(), "/bench".into());
    org.bindings.push(Binding { principal, role, scope, effect: "allow" });
    org
}

fn large_roles() -> Org {
    let (mut org, random) = (Org::generate("bench", 10_000), &mut fastrand::Rng::with_seed(1));
    org.roles = Vec::from_iter((0..2_400).map(|index| {
        let count = if index % 400 == 0 { 10_000 } else { random.usize(1..100) };
        let permissions = random.choose_multiple(0..12_000, count).into_iter().map(key).collect();
        Role { name: format!("role{index}"), permissions, inherits: Vec::new() }
    }));
    org.bindings.iter_mut().for_each(|it| it.role = format!("role{}", random.usize(..2_400)));
    org
}
