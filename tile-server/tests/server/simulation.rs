//! The simulation, against the real client and server and against arithmetic.

use pocketmap_server::{Link, Server, Simulation};
use pocketmap_tile::{Order, Progress, Quality};

use crate::support::{Outcome, Pattern, demo, fetch, id, order};

const SECOND_US: u64 = 1_000_000;

/// Runs until nothing is under way, and gives each report with its time and ticket.
fn run(simulation: &mut Simulation) -> Vec<(u64, u64, Progress)> {
    let mut reports = Vec::new();
    while let Some(now_us) = simulation.next_event_us() {
        reports.extend(simulation.poll(now_us).map(|(ticket, report)| (now_us, ticket, report)));
    }
    reports
}

/// Sends one order, and gives what came of it and how long that took.
fn exchange(simulation: &mut Simulation, now_us: u64, order: &Order) -> (Outcome, u64) {
    simulation.send(now_us, 0, order);
    let (mut outcome, mut ended_us) = (Outcome::default(), now_us);
    for (at_us, _, progress) in run(simulation) {
        outcome.add(progress);
        ended_us = at_us;
    }
    (outcome, ended_us - now_us)
}

fn screen() -> Order {
    order(None, Quality::Exact, id(4, 2, 2).descendants(2))
}

#[test]
fn its_answers_and_bytes_are_those_of_the_real_client_and_server() {
    let demo = demo();
    let held = Some(demo.info().version);
    let mut simulation = Simulation::new(demo.clone(), Link::TWO_G);
    let direct = Server::start(demo.clone(), None).unwrap();
    let shaped = Server::start(demo, Some("2MB/s,2ms".parse().unwrap())).unwrap();
    let mut update = order(held, Quality::Good, [id(15, 18654, 9484)]);
    update.asks[0].checksum = std::num::NonZeroU32::new(7);
    let orders = [
        order(None, Quality::Good, id(16, 37308, 18969).descendants(2)),
        order(held, Quality::Exact, id(16, 37307, 18969).descendants(2)),
        order(held, Quality::Low, [id(15, 18654, 9484)]),
        order(held, Quality::Good, id(12, 0, 0).descendants(4)),
        order(held, Quality::Good, []),
        update,
    ];
    for (n, order) in (0..).zip(&orders) {
        let (simulated, _) = exchange(&mut simulation, n * 100 * SECOND_US, order);
        for server in [&direct, &shaped] {
            let real = fetch(server.address(), order);
            assert_eq!((simulated.traffic, &simulated.ended), (real.traffic, &real.ended));
            assert!(simulated.answers == real.answers);
        }
    }
}

#[test]
fn a_new_connection_costs_one_more_round_trip() {
    let mut simulation = Simulation::new(Pattern::usual(), "1000B/s,800ms".parse().unwrap());
    let mut waited_ms = |now_s: u64| {
        let (outcome, took_us) = exchange(&mut simulation, now_s * SECOND_US, &Order::default());
        took_us / 1000 - u64::from(outcome.traffic.bytes_up + outcome.traffic.bytes_down)
    };
    assert_eq!(waited_ms(0), 1600);
    assert_eq!(waited_ms(10), 800, "the connection is reused");
    assert_eq!(waited_ms(100), 1600, "the server has closed it");
}

#[test]
fn tiles_arrive_one_by_one_and_two_orders_share_the_rate() {
    let (_, alone_us) = exchange(&mut Simulation::new(Pattern::usual(), Link::TWO_G), 0, &screen());

    let mut simulation = Simulation::new(Pattern::usual(), Link::TWO_G);
    simulation.send(0, 1, &screen());
    simulation.send(0, 2, &screen());
    let reports = run(&mut simulation);
    let answers =
        reports.iter().filter(|(_, of, it)| *of == 1 && matches!(it, Progress::Answer(_)));
    let mut times_us: Vec<u64> = answers.map(|(at_us, ..)| *at_us).collect();
    times_us.dedup();
    assert!(times_us.len() >= 16, "{times_us:?}");

    let (round_trips_us, both_us) = (1_500_000, reports.last().unwrap().0);
    assert!((both_us - round_trips_us).abs_diff(2 * (alone_us - round_trips_us)) < 100_000);
}

#[test]
fn a_cancelled_order_falls_silent_and_costs_its_connection() {
    let mut simulation = Simulation::new(Pattern::usual(), Link::TWO_G);
    simulation.send(0, 1, &screen());
    simulation.cancel(2 * SECOND_US, 1);
    assert!(simulation.next_event_us().is_some(), "the server has not heard yet");
    assert_eq!(run(&mut simulation), []);
    assert!(exchange(&mut simulation, 5 * SECOND_US, &Order::default()).1 > 1_500_000);
}

#[test]
fn a_disconnection_leaves_nothing_under_way() {
    let mut simulation = Simulation::new(Pattern::usual(), Link::TWO_G);
    simulation.send(0, 1, &screen());
    simulation.poll(2 * SECOND_US);
    simulation.disconnect();
    assert_eq!(simulation.next_event_us(), None);
    exchange(&mut simulation, 3 * SECOND_US, &screen()).0.assert_pattern(16);
}
