//! Lends each test a MongoDB database. Making one's collections and indexes takes longer than most
//! tests do, so the database of a finished test is emptied and lent again.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use futures_util::future::try_join_all;
use mongodb::bson::{Document, doc};

/// A finished test's server may still have a request in hand. By then that has timed out.
const REST: Duration = Duration::from_secs(10);

/// Their URLs, each with the time at which it came back. The oldest is first.
static RETURNED: Mutex<VecDeque<(String, Instant)>> = Mutex::new(VecDeque::new());

struct Loan(String);

impl Drop for Loan {
    fn drop(&mut self) {
        RETURNED.lock().unwrap().push_back((std::mem::take(&mut self.0), Instant::now()));
    }
}

thread_local! {
    /// Each test has a thread of its own, which ends after its runtime and all its workers.
    static LOANS: RefCell<Vec<Loan>> = const { RefCell::new(Vec::new()) };
}

/// Returns the URL of an empty database, or `None` if the tests run on SQLite.
pub async fn borrow() -> Option<String> {
    let rested = RETURNED.lock().unwrap().pop_front_if(|(_, since)| since.elapsed() > REST);
    let url = match rested {
        Some((url, _)) => emptied(url).await,
        None => lanyard::testing::database_url()?,
    };
    LOANS.with_borrow_mut(|loans| loans.push(Loan(url.clone())));
    Some(url)
}

async fn emptied(url: String) -> String {
    let database = mongodb::Client::with_uri_str(&url).await.unwrap().default_database().unwrap();
    let names = database.list_collection_names().await.unwrap();
    let empty =
        async |name: &String| database.collection::<Document>(name).delete_many(doc! {}).await;
    try_join_all(names.iter().map(empty)).await.unwrap();
    url
}
