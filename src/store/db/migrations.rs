//! The files under `migrations/`, built in. Both databases have the same ones.

use std::sync::LazyLock;

use sqlx::{
    SqlSafeStr,
    migrate::{Migration, MigrationType, Migrator},
};

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        pub static SQLITE: LazyLock<Migrator> =
            LazyLock::new(|| migrator(&[$(($name, include_str!(concat!("../../../migrations/sqlite/", $name, ".sql")))),*]));
        pub static POSTGRES: LazyLock<Migrator> =
            LazyLock::new(|| migrator(&[$(($name, include_str!(concat!("../../../migrations/postgres/", $name, ".sql")))),*]));
    };
}
files!("0001_first", "0002_hierarchies", "0003_plans", "0004_plan_state", "0005_series_labels", "0006_scenarios");

fn migrator(files: &[(&str, &'static str)]) -> Migrator {
    let migrations = files.iter().zip(1..).map(|((name, sql), version)| {
        let description = name.trim_start_matches(char::is_numeric).replace('_', " ").trim().to_owned();
        Migration::new(version, description.into(), MigrationType::Simple, (*sql).into_sql_str(), false)
    });
    Migrator::with_migrations(migrations.collect())
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    #[tokio::test]
    async fn the_list_is_what_sqlx_finds_in_the_folders() {
        let outline = |migrator: &Migrator| -> Vec<_> {
            migrator.iter().map(|one| (one.version, one.description.clone(), one.checksum.clone(), one.no_tx)).collect()
        };
        for (folder, listed) in [("sqlite", &SQLITE), ("postgres", &POSTGRES)] {
            let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("migrations").join(folder);
            assert_eq!(outline(listed), outline(&Migrator::new(path).await.unwrap()));
        }
    }
}
