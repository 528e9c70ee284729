//! The response headers that say how long to keep a file, and when to ask again.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};
use time::{OffsetDateTime, format_description::well_known::Rfc2822};
use ureq::http::HeaderMap;

pub(super) fn text(headers: &HeaderMap, name: &str) -> Option<String> {
    let value = headers.get(name)?;
    Some(String::from_utf8_lossy(value.as_bytes()).into_owned())
}

/// A count of seconds. One that is too large for the type is the largest.
fn parse_seconds(text: &str) -> Option<u64> {
    let is_number = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| text.parse().unwrap_or(u64::MAX))
}

fn parse_date(text: &str) -> Option<SystemTime> {
    let seconds = OffsetDateTime::parse(text, &Rfc2822).ok()?.unix_timestamp();
    UNIX_EPOCH.checked_add(Duration::from_secs(seconds.try_into().unwrap_or(0)))
}

fn unix_seconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs()
}

/// The wait that `Retry-After` asks for. A date counts from the server's own `Date`, since clocks differ.
pub(super) fn retry_after(headers: &HeaderMap, now: SystemTime) -> Option<Duration> {
    let value = text(headers, "retry-after")?;
    if let Some(seconds) = parse_seconds(value.trim()) {
        return Some(Duration::from_secs(seconds));
    }
    let server_now = text(headers, "date").and_then(|date| parse_date(&date)).unwrap_or(now);
    Some(parse_date(&value)?.duration_since(server_now).unwrap_or_default())
}

/// How long a cached copy may be used without asking its server.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Freshness {
    /// When its age was 0, in Unix seconds.
    since: u64,
    /// In seconds.
    max_age: u64,
}

impl Freshness {
    /// False too if the clock has been set back to before the download.
    pub(super) fn holds_at(self, now: SystemTime) -> bool {
        unix_seconds(now).checked_sub(self.since).is_some_and(|age| age < self.max_age)
    }
}

/// What a response's `Cache-Control` and `Age` ask of a private cache.
#[derive(Debug, Default)]
pub(super) struct CacheControl {
    pub(super) no_store: bool,
    /// The response has the header at all.
    is_stated: bool,
    no_cache: bool,
    max_age: Option<u64>,
    /// The seconds that the response has spent in other caches.
    age: u64,
}

impl CacheControl {
    pub(super) fn of(headers: &HeaderMap) -> Self {
        let age = text(headers, "age").and_then(|age| parse_seconds(age.trim()));
        let mut rules = Self { age: age.unwrap_or(0), ..Self::default() };

        for value in headers.get_all("cache-control") {
            rules.is_stated = true;
            for directive in String::from_utf8_lossy(value.as_bytes()).to_ascii_lowercase().split(',') {
                let (name, argument) = directive.split_once('=').unwrap_or((directive, ""));
                match name.trim() {
                    "no-store" => rules.no_store = true,
                    "no-cache" => rules.no_cache = true,
                    "max-age" => {
                        let seconds = parse_seconds(argument.trim().trim_matches('"')).unwrap_or(0);
                        rules.max_age = Some(rules.max_age.map_or(seconds, |other| other.min(seconds)));
                    }
                    _ => {}
                }
            }
        }
        rules
    }

    /// The freshness of a response that arrived at `now`. A 304 without rules of its own renews the `previous` one.
    pub(super) fn freshness(&self, previous: Option<Freshness>, now: SystemTime) -> Option<Freshness> {
        let max_age = if self.is_stated { self.max_age? } else { previous?.max_age };
        let since = unix_seconds(now).checked_sub(self.age)?;
        (max_age > 0 && !self.no_cache).then_some(Freshness { since, max_age })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn headers(lines: &'static str) -> HeaderMap {
        let pairs = lines.lines().map(|line| line.split_once(": ").unwrap());
        pairs.map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect()
    }

    fn at(seconds: u64) -> SystemTime {
        UNIX_EPOCH + Duration::from_secs(seconds)
    }

    #[test]
    fn retry_after_is_seconds_or_a_date() {
        for (lines, seconds) in [
            ("Retry-After: 7", Some(7)),
            ("Retry-After: 99999999999999999999999", Some(u64::MAX)),
            ("Retry-After: Thu, 01 Jan 1970 00:01:00 GMT", Some(50)),
            ("Retry-After: Thu, 01 Jan 1970 00:00:01 GMT", Some(0)),
            ("Retry-After: Tue, 02 Mar 2021 10:00:05 GMT\nDate: Tue, 02 Mar 2021 10:00:00 GMT", Some(5)),
            ("Retry-After: -1", None),
            ("Retry-After: soon", None),
            ("", None),
        ] {
            assert_eq!(retry_after(&headers(lines), at(10)), seconds.map(Duration::from_secs), "{lines}");
        }
    }

    #[test]
    fn a_copy_is_fresh_for_what_is_left_of_its_max_age() {
        for (lines, fresh_seconds) in [
            ("Cache-Control: public, MAX-AGE=60", 60),
            ("Cache-Control: max-age=\"60\"\nAge: 45", 15),
            ("Cache-Control: max-age=60\nAge: 5000", 0),
            ("Cache-Control: max-age=60\nCache-Control: no-cache", 0),
            ("Cache-Control: max-age=60, max-age=5", 5),
            ("Cache-Control: s-maxage=60", 0),
            ("Cache-Control: max-age=-1", 0),
            ("", 0),
        ] {
            let freshness = CacheControl::of(&headers(lines)).freshness(None, at(1000));
            let is_fresh = |&now: &u64| freshness.is_some_and(|freshness| freshness.holds_at(at(now)));
            assert_eq!((1000..1100).filter(is_fresh).count(), fresh_seconds, "{lines}");
            assert!(!is_fresh(&900), "{lines}");
        }
    }

    #[test]
    fn a_revalidation_renews_the_max_age_unless_it_has_rules_of_its_own() {
        let previous = Some(Freshness { since: 0, max_age: 60 });
        let renewed = |lines| CacheControl::of(&headers(lines)).freshness(previous, at(1000));
        assert_eq!(renewed(""), Some(Freshness { since: 1000, max_age: 60 }));
        assert_eq!(renewed("Cache-Control: private"), None);
    }
}
