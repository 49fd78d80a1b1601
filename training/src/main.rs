//! The Rust half of training. It calls ramal's engine, so that the network's features and `auto`'s members are written
//! once.
//!
//! ```text
//! ramal-training features SEASON STEPS    windows in, features out
//! ramal-training members SEASON HORIZON   series in, each member's forecast out
//! ```

mod members;
mod windows;

use std::error::Error;

use ramal_engine::models::neural;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [command, season, count] = &arguments[..] else { return Err("give a command, a season and a count".into()) };
    let layout = neural::layout(season.parse()?).ok_or("the season is 12, 4 or 1")?;
    match command.as_str() {
        "features" => Ok(windows::describe(layout, count.parse()?)?),
        "members" => members::forecast(layout.season, count.parse()?),
        _ => Err("the command is features or members".into()),
    }
}
