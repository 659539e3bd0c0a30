//! What every back end must do. It runs on the store that `testing::database_url` selects.

use futures_util::future::join_all;
use serde::Deserialize;

use super::*;
use crate::model::time::MINUTE;

const NAME: Index = Index::unique("name");

const TAG: Index = Index::shared("tag");

const TAG_SUMMARY: Index = Index::summary("tag_summary");

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Thing {
    id: String,
    names: Vec<String>,
    tag: Option<String>,
    count: i64,
    ends: Option<Timestamp>,
}

impl super::Writable for Thing {}

impl Record for Thing {
    const COLLECTION: &'static Collection =
        &Collection { name: "things", indexes: &[NAME, TAG, TAG_SUMMARY] };

    fn id(&self) -> &str {
        &self.id
    }

    fn keys(&self) -> Vec<(Index, String)> {
        let names = self.names.iter().map(|name| (NAME, name.clone()));
        let tags = self.tag.iter().flat_map(|tag| [(TAG, tag.clone()), (TAG_SUMMARY, tag.clone())]);
        names.chain(tags).collect()
    }

    fn expires_at(&self) -> Option<Timestamp> {
        self.ends
    }
}

fn thing(id: &str, names: &[&str]) -> Thing {
    Thing {
        id: id.into(),
        names: names.iter().map(|n| n.to_string()).collect(),
        ..Thing::default()
    }
}

/// Two handles on one database, like two instances of the server.
struct Pair {
    stores: [Store; 2],
    database: Database,
    clock: Clock,
    _dir: tempfile::TempDir,
}

async fn open(database: &Database, clock: &Clock) -> anyhow::Result<Store> {
    Store::open_with(database, clock.clone(), &[Thing::COLLECTION]).await
}

async fn pair() -> Pair {
    let dir = tempfile::tempdir().unwrap();
    let clock = Clock::default();
    let database = crate::testing::database_url()
        .map_or_else(|| Database::Sqlite(dir.path().join("test.db")), Database::Mongo);
    let stores = [open(&database, &clock).await.unwrap(), open(&database, &clock).await.unwrap()];
    Pair { stores, database, clock, _dir: dir }
}

#[tokio::test]
async fn records_come_back_as_written_and_text_stays_text() {
    let Pair { stores: [a, b], .. } = &pair().await;
    let odd = Thing {
        count: i64::MAX,
        ..thing("1", &["{\"$ne\": 1}", "'; --", "मीरा\0", "$count"])
    };
    a.insert(&odd).await.unwrap();
    assert_eq!(b.get("1").await.unwrap(), Some(odd.clone()));
    for name in &odd.names {
        assert_eq!(b.find_one(NAME, name).await.unwrap(), Some(odd.clone()));
    }
    assert_eq!(b.find_one::<Thing>(NAME, "मीरा").await.unwrap(), None);
}

#[tokio::test]
async fn a_clash_names_its_index_and_writes_nothing() {
    let Pair { stores: [a, _], .. } = &pair().await;
    a.insert(&thing("1", &["x", "x"])).await.unwrap();
    assert!(matches!(a.insert(&thing("1", &[])).await, Err(StoreError::Duplicate(Index::ID))));
    assert!(matches!(a.insert(&thing("2", &["a", "x"])).await, Err(StoreError::Duplicate(NAME))));
    a.insert(&thing("2", &["a"])).await.unwrap();
    let stolen = a.update("2", |t: &mut Thing| t.names = vec!["x".into()]).await;
    assert!(matches!(stolen, Err(StoreError::Duplicate(NAME))));
    assert_eq!(a.find_one(NAME, "a").await.unwrap(), Some(thing("2", &["a"])));
}

#[tokio::test]
async fn keys_are_freed_by_update_and_take() {
    let Pair { stores: [a, _], .. } = &pair().await;
    a.insert(&thing("1", &["x"])).await.unwrap();
    a.insert(&thing("2", &[])).await.unwrap();
    a.update("1", |t: &mut Thing| t.names.clear()).await.unwrap();
    a.insert(&thing("3", &["x"])).await.unwrap();
    a.take::<Thing>("3").await.unwrap();
    a.insert(&thing("4", &["x"])).await.unwrap();
    assert_eq!(a.find_one::<Thing>(NAME, "x").await.unwrap().unwrap().id, "4");
}

#[tokio::test]
async fn races_have_one_winner_and_lose_no_update() {
    let Pair { stores, .. } = &pair().await;
    let racers = || (0..20).map(|i| (i, &stores[i % 2]));
    let inserts = racers().map(async |(i, s)| s.insert(&thing(&i.to_string(), &["prize"])).await);
    assert_eq!(join_all(inserts).await.iter().filter(|r| r.is_ok()).count(), 1);

    stores[0].insert(&thing("n", &[])).await.unwrap();
    join_all(racers().map(|(_, s)| s.update("n", |t: &mut Thing| t.count += 1))).await;
    let taken = join_all(racers().map(|(_, s)| s.take::<Thing>("n"))).await;
    let counts: Vec<i64> = taken.into_iter().filter_map(|t| Some(t.unwrap()?.count)).collect();
    assert_eq!(counts, [20]);

    let counted = join_all(racers().map(|(_, s)| s.increment("k", MINUTE))).await;
    let mut counts: Vec<u32> = counted.into_iter().map(|c| c.unwrap().count).collect();
    counts.sort();
    assert_eq!(counts, (1..=20).collect::<Vec<_>>());
}

#[tokio::test]
async fn pages_follow_ids_in_both_directions() {
    let Pair { stores: [a, _], .. } = &pair().await;
    let tagged =
        |i: usize| Thing { tag: Some((i % 2).to_string()), ..thing(&format!("{i:03}"), &[]) };
    join_all((0..PAGE + 2).map(async |i| a.insert(&tagged(i)).await.unwrap())).await;
    assert_eq!(
        a.scan::<Thing>(None).collect().await.unwrap(),
        (0..PAGE + 2).map(tagged).collect::<Vec<_>>()
    );
    let query = Query {
        key: Some((TAG, "1".into())),
        after: Some("007".into()),
        descending: true,
        limit: 2,
        ..Query::default()
    };
    assert_eq!(a.page::<Thing>(query).await.unwrap(), [tagged(5), tagged(3)]);
    let span = Span { key: (TAG, "1".into()), ids: "003".into().."009".into() };
    assert_eq!(
        (a.count::<Thing>(Some(span)).await.unwrap(), a.count::<Thing>(None).await.unwrap()),
        (3, PAGE as u64 + 2)
    );
}

#[tokio::test]
async fn a_prefix_is_taken_literally() {
    let Pair { stores: [a, _], .. } = &pair().await;
    for (id, tag) in [("1", "a.c"), ("2", "abc"), ("3", "a.é"), ("4", "b")] {
        a.insert(&Thing { tag: Some(tag.into()), ..thing(id, &[]) }).await.unwrap();
    }
    let query =
        Query { key: Some((TAG, "a.".into())), prefix: true, descending: true, ..Query::default() };
    let found = a.walk::<Thing>(query).collect().await.unwrap();
    assert_eq!(found.iter().map(|thing| thing.id.as_str()).collect::<Vec<_>>(), ["3", "1"]);
}

#[tokio::test]
async fn keys_are_read_by_range_and_without_their_records() {
    let Pair { stores: [a, _], .. } = &pair().await;
    for (id, tag) in [("1", "c"), ("2", "a"), ("3", "d"), ("4", "b")] {
        a.insert(&Thing { tag: Some(tag.into()), ..thing(id, &[id]) }).await.unwrap();
    }
    let range = Query { key: Some((TAG, "b".into())), up_to: Some("d".into()), ..Query::default() };
    let found = a.walk::<Thing>(range).collect().await.unwrap();
    assert_eq!(found.iter().map(|thing| thing.id.as_str()).collect::<Vec<_>>(), ["1", "4"]);

    let window = Query { after: Some("4".into()), descending: true, limit: 2, ..Query::default() };
    let values = a.key_values::<Thing>(TAG_SUMMARY, window).await.unwrap();
    assert_eq!(values, [("3".into(), "d".into()), ("2".into(), "a".into())]);
}

#[tokio::test]
async fn what_expired_is_absent_and_blocks_nothing() {
    let Pair { stores: [a, _], clock, .. } = &pair().await;
    let brief = || Thing { ends: Some(clock.now() + MINUTE), ..thing("1", &["x"]) };
    a.insert(&brief()).await.unwrap();
    a.insert(&thing("2", &[])).await.unwrap();
    a.increment("k", MINUTE).await.unwrap();
    clock.advance(MINUTE);
    assert_eq!(a.get::<Thing>("1").await.unwrap(), None);
    assert_eq!(a.find_one::<Thing>(NAME, "x").await.unwrap(), None);
    assert_eq!(a.take::<Thing>("1").await.unwrap(), None);
    assert_eq!(a.counter("k").await.unwrap(), None);
    assert_eq!(a.increment("k", MINUTE).await.unwrap().count, 1);
    a.insert(&brief()).await.unwrap();
    clock.advance(MINUTE);
    a.purge().await.unwrap();
    assert_eq!(a.versions::<Thing>().await.unwrap().len(), 1);
    assert_eq!(a.backend.counter("k").await.unwrap(), None);
}

#[tokio::test]
async fn a_newer_format_is_refused() {
    let Pair { stores: [a, _], database, clock, .. } = &pair().await;
    a.update(Format::ID, |format: &mut Format| format.version += 1).await.unwrap();
    let error = open(database, clock).await.err().unwrap();
    assert!(error.to_string().contains("newer Lanyard"), "{error}");
}

#[tokio::test]
async fn a_clash_deletes_only_the_expired_record_in_its_way() {
    let Pair { stores: [a, _], clock, .. } = &pair().await;
    let brief = |id, name| Thing { ends: Some(clock.now() + MINUTE), ..thing(id, &[name]) };
    a.insert(&brief("1", "x")).await.unwrap();
    a.insert(&brief("2", "y")).await.unwrap();
    assert!(matches!(a.insert(&brief("3", "x")).await, Err(StoreError::Duplicate(NAME))));
    clock.advance(MINUTE);
    a.insert(&brief("3", "x")).await.unwrap();
    let left = a.versions::<Thing>().await.unwrap();
    assert_eq!(left.iter().map(|(id, _)| id.as_str()).collect::<Vec<_>>(), ["2", "3"]);
}

#[tokio::test]
async fn reads_at_the_same_moment_each_get_their_own_record() {
    let Pair { stores: [a, b], .. } = &pair().await;
    let stored = |i: usize| (!i.is_multiple_of(3)).then(|| thing(&i.to_string(), &[]));
    join_all((0..150).filter_map(stored).map(async |t| a.insert(&t).await.unwrap())).await;
    let ids = || (0..400).map(|i| i % 150);
    let found = join_all(ids().map(async |i| b.get::<Thing>(&i.to_string()).await.unwrap())).await;
    assert_eq!(found, ids().map(stored).collect::<Vec<_>>());
}
