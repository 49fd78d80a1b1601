//! Whether two texts are the same JSON, without building either in memory.

use std::{
    collections::BTreeMap,
    fmt,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash},
};

use serde::{
    Deserialize, Deserializer,
    de::{MapAccess, SeqAccess, Visitor},
};

/// Spacing, escapes and the order of keys make no difference.
pub fn same_json(first: &[u8], second: &[u8]) -> bool {
    let digest = |text| serde_json::from_slice::<Digest>(text).ok();
    first == second || digest(first).is_some_and(|first| Some(first) == digest(second))
}

#[derive(Hash, PartialEq)]
struct Digest(u64);

impl Digest {
    fn of(kind: &str, content: impl Hash) -> Self {
        Self(BuildHasherDefault::<DefaultHasher>::default().hash_one((kind, content)))
    }
}

impl<'de> Deserialize<'de> for Digest {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Digester)
    }
}

struct Digester;

impl<'de> Visitor<'de> for Digester {
    type Value = Digest;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("any JSON")
    }

    fn visit_unit<E>(self) -> Result<Digest, E> {
        Ok(Digest::of("null", ()))
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Digest, E> {
        Ok(Digest::of("flag", flag))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Digest, E> {
        Ok(Digest::of("whole", number))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Digest, E> {
        Ok(Digest::of("negative", number))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Digest, E> {
        Ok(Digest::of("real", number.to_bits()))
    }

    fn visit_str<E>(self, text: &str) -> Result<Digest, E> {
        Ok(Digest::of("text", text))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Digest, A::Error> {
        let mut digest = Digest::of("list", ());
        while let Some(item) = items.next_element::<Digest>()? {
            digest = Digest::of("list", (digest, item));
        }
        Ok(digest)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Digest, A::Error> {
        let mut fields = BTreeMap::new();
        while let Some((name, value)) = entries.next_entry::<Digest, Digest>()? {
            fields.insert(name.0, value);
        }
        Ok(Digest::of("object", fields))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_content_counts() {
        let is_same =
            |other: &str| super::same_json(br#"{"a":[1,-2,0.5,null],"b":{"c":"x","d":true}}"#, other.as_bytes());
        assert!(is_same(r#"{"b": {"d": true, "c": "\u0078"}, "a": [1, -2, 5e-1, null]}"#));
        assert!(!is_same(r#"{"a":[-2,1,0.5,null],"b":{"c":"x","d":true}}"#));
        assert!(!is_same(r#"{"a":[1,-2,0.5,null],"b":{"d":"x","c":true}}"#));
        assert!(!is_same(r#"{"a":[1,-2,0.5,[null]],"b":{"c":"x","d":true}}"#));
    }
}
