//! Runs random sequences of operations on the server and on a plain model of a club, and compares
//! the two after each step. It looks for faults where features meet, which no story thought of.
//!
//! - `club` is the model. It says what the docs promise, and knows nothing of HTTP.
//! - `operations` are what people do. Its first lines say how to add one.
//! - `compare` asks the server everything that the model has an answer to.
//! - `world` holds both sides, and prints the seed and the steps if anything fails.
//!
//! The long form is `scripts/test rust --test it model::long -- --ignored`. To repeat one of its
//! runs or try others, set `LANYARD_MODEL_SEEDS` to a seed or to a range, written `FIRST-LAST`.

mod club;
mod compare;
mod dice;
mod operations;
mod world;

use std::ops::RangeInclusive;

use operations::{Outcomes, missing};
use world::World;

/// The first is enough if its run has every outcome that `OPERATIONS` lists. Any change to the
/// operations gives a seed another run, so the rest stand by.
const QUICK_SEEDS: RangeInclusive<u64> = 4..=9;
const LONG_SEEDS: RangeInclusive<u64> = 100..=111;
/// A seed always means the same run. The quick form stops sooner, once it has seen every outcome.
const STEPS: usize = 500;

#[tokio::test]
async fn quick_run_agrees_with_the_model() {
    let mut seen = Outcomes::new();
    for seed in QUICK_SEEDS {
        let wanted = missing(&seen);
        seen.extend(run(seed, |own| wanted.iter().all(|outcome| own.contains(outcome))).await);
        if missing(&seen).is_empty() {
            return;
        }
    }
    panic!("{:?} never happened. Give them more weight.", missing(&seen));
}

#[tokio::test]
#[ignore = "takes minutes"]
async fn long_runs_agree_with_the_model() {
    let seeds = std::env::var("LANYARD_MODEL_SEEDS").map_or(LONG_SEEDS, |typed| {
        let (first, last) = typed.split_once('-').unwrap_or((&typed, &typed));
        let number = |text: &str| text.parse().expect("LANYARD_MODEL_SEEDS is SEED or FIRST-LAST");
        number(first)..=number(last)
    });
    assert!(!seeds.is_empty(), "LANYARD_MODEL_SEEDS names no seed");
    for seed in seeds {
        let unseen = missing(&run(seed, |_| false).await);
        println!("These never happened: {unseen:?}");
    }
}

/// Takes a new club through the steps that the seed decides.
async fn run(seed: u64, is_enough: impl Fn(&Outcomes) -> bool) -> Outcomes {
    let mut world = World::new(seed).await;
    let mut seen = Outcomes::new();
    operations::found_the_club(&mut world).await;
    while world.steps_taken() < STEPS && !is_enough(&seen) {
        let before = world.club.clone();
        world.pass(world::TICK);
        operations::finish_handovers(&mut world).await;
        operations::take_a_step(&mut world, &mut seen).await;
        // The step may have moved the clock too.
        operations::finish_handovers(&mut world).await;
        world.meet_newcomer().await;
        // This also waits for what the step left to do in the background.
        world.app.take_all_mail().await;
        compare::everything(&world, &before).await;
    }
    println!("Seed {seed} agrees for {} steps.", world.steps_taken());
    seen
}
