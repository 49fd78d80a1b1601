//! A request's model and a fitted one, for any of the families that the parent module lists.

use serde::{Deserialize, Serialize, de::Error as _};
use serde_json::{Map, Value};
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{ObjectBuilder, OneOfBuilder, RefOr, Schema, Type},
};

use super::{Capabilities, Data, Estimate, Estimator, Model, Result, Run, RunSpec, check_range};
use crate::numeric::Control;

macro_rules! families {
    ($($name:literal $(saved as $saved:literal)? => $variant:ident($options:ty),)*) => {
        /// A model family and its options. Read it from JSON: `{"type": "ar", "order": 1}`.
        #[derive(Clone, Debug, PartialEq, Serialize)]
        #[serde(tag = "type")]
        pub enum ModelSpec {
            $(#[serde(rename = $name)] $variant($options),)*
        }

        /// A fitted model. Saved fits name it by its family, unless the list gives it another name.
        #[derive(Clone, Debug, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub enum Fitted {
            $($(#[serde(rename = $saved)])? $variant(<$options as Estimator>::Model),)*
            #[serde(rename = "auto")]
            AutoOfRelease1(super::release_1::Auto),
        }

        impl ModelSpec {
            const NAMES: &[&str] = &[$($name),*];

            /// Every family, with its default options.
            pub fn all() -> Vec<Self> {
                vec![$(Self::$variant(Default::default())),*]
            }

            pub fn name(&self) -> &'static str {
                match self { $(Self::$variant(_) => $name,)* }
            }

            pub fn season_length(&self) -> Option<usize> {
                match self { $(Self::$variant(options) => options.season_length,)* }
            }

            /// Reads the fields beside `type`, naming the one at fault.
            pub fn from_fields<E: serde::de::Error>(mut fields: Map<String, Value>) -> std::result::Result<Self, E> {
                let family = fields.remove("type").ok_or_else(|| {
                    E::custom(format!("missing field `type`, expected one of {}", Self::NAMES.join(", ")))
                })?;
                match family.as_str() {
                    $(Some($name) => serde_path_to_error::deserialize(Value::Object(fields)).map(Self::$variant).map_err(E::custom),)*
                    other => Err(E::unknown_variant(other.unwrap_or(&family.to_string()), Self::NAMES)),
                }
            }

            /// One closed object for each family, with any `extra` properties.
            pub fn schema_with(extra: &[(&str, RefOr<Schema>)]) -> RefOr<Schema> {
                OneOfBuilder::new()$(.item(tagged($name, <$options>::schema(), extra)))*.into()
            }
        }

        impl Estimator for ModelSpec {
            type Model = Fitted;

            fn capabilities(&self) -> Capabilities {
                match self { $(Self::$variant(options) => options.capabilities(),)* }
            }

            fn check_options(&self) -> Result<()> {
                check_range("model.season_length", self.season_length().unwrap_or(1), 1, 366)?;
                match self { $(Self::$variant(options) => options.check_options(),)* }
            }

            fn check(&self, data: &Data) -> Result<()> {
                match self { $(Self::$variant(options) => options.check(data),)* }
            }

            fn estimate(&self, data: &Data, control: &Control) -> Result<Estimate<Fitted>> {
                match self { $(Self::$variant(options) => Ok(options.estimate(data, control)?.map(Fitted::$variant)),)* }
            }
        }

        impl Model for Fitted {
            fn run(&self, data: &Data, run_spec: &RunSpec, control: &Control) -> Result<Vec<Run>> {
                match self {
                    $(Self::$variant(model) => model.run(data, run_spec, control),)*
                    Self::AutoOfRelease1(model) => model.run(data, run_spec, control),
                }
            }
        }

        impl ToSchema for ModelSpec {
            fn schemas(schemas: &mut Vec<(String, RefOr<Schema>)>) {
                $(<$options>::schemas(schemas);)*
            }
        }
    };
}

super::with_families!(families);

impl Default for ModelSpec {
    fn default() -> Self {
        Self::Auto(Default::default())
    }
}

impl<'de> Deserialize<'de> for ModelSpec {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        match Value::deserialize(deserializer)? {
            Value::Object(fields) => Self::from_fields(fields),
            _ => Err(D::Error::custom(r#"expected an object such as {"type": "ets"}"#)),
        }
    }
}

impl PartialSchema for ModelSpec {
    fn schema() -> RefOr<Schema> {
        Self::schema_with(&[])
    }
}

/// The tag goes inside the options' own object: joined by `allOf`, a closed object would refuse it.
fn tagged(name: &str, mut options: RefOr<Schema>, extra: &[(&str, RefOr<Schema>)]) -> RefOr<Schema> {
    if let RefOr::T(Schema::Object(object)) = &mut options {
        // Generated clients name their classes by title, so a backtest's variants need their own.
        object.title = Some(if extra.is_empty() { name.into() } else { format!("backtest_{name}") });
        object.required.push("type".into());
        object
            .properties
            .insert("type".into(), ObjectBuilder::new().schema_type(Type::String).enum_values(Some([name])).into());
        object.properties.extend(extra.iter().map(|(name, schema)| (name.to_string(), schema.clone())));
    }
    options
}
