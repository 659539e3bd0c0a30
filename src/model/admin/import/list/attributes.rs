//! What a row's cells do to a user's attributes.

use super::columns::Meaning;
use super::person::Person;
use crate::model::admin::import::sheet::tidy;
use crate::model::problems::one_line;
use crate::model::users::attribute_name::looks_like_password_hash;
use crate::model::users::{Attribute, User};

/// Our export puts this between the values of one attribute.
pub const BETWEEN_VALUES: &str = "; ";

/// Returns the cell of our export that tells which values are a provider's. An import leaves those
/// out, or they would outlast the provider's word.
pub fn provided_cell(user: &User) -> String {
    let provided = user.outside_accounts.iter().flat_map(|account| &account.attributes);
    let mut pairs = Vec::new();
    for Attribute { name, value } in provided {
        pairs.extend(value.split(BETWEEN_VALUES).map(|piece| format!("{name}={piece}")));
    }
    pairs.join(BETWEEN_VALUES)
}

/// Cuts a cell of our export into its values, each as an import reads it.
fn pieces(cell: &str) -> Vec<String> {
    cell.split(BETWEEN_VALUES).map(tidy).filter(|piece| !piece.is_empty()).collect()
}

/// What one column says of one attribute.
pub struct Cell<'a> {
    pub heading: &'a str,
    name: &'a str,
    /// Empty for a blank cell. `None` if the cell cannot be stored, and so says nothing.
    values: Option<Vec<String>>,
}

impl Cell<'_> {
    pub fn is_left_out(&self) -> bool {
        self.values.is_none()
    }
}

impl Person {
    /// `user` is the row's account, or an empty one if it has none yet.
    pub fn attribute_cells(&self, user: &User) -> Vec<Cell<'_>> {
        let is_export = self.cell(Meaning::Id).is_some();
        let mut cells = Vec::new();
        for (column, text) in self.cells() {
            let Some(name) = &column.attribute else { continue };
            let values = if is_export {
                self.exported_values(name, text, user)
            } else {
                storable(text)
                    .map(|value| Vec::from_iter(Some(value).filter(|value| !value.is_empty())))
            };
            cells.push(Cell { heading: &column.heading, name, values });
        }
        cells
    }

    /// Returns the values in a cell of our own export that are the user's own. If nobody has edited
    /// the cell, those are exactly the stored ones.
    fn exported_values(&self, name: &str, text: &str, user: &User) -> Option<Vec<String>> {
        let stored: Vec<String> = own_values(user, name).map(str::to_owned).collect();
        let stored_pieces = pieces(&stored.join(BETWEEN_VALUES));
        let mut values = pieces(text);

        // An export from release 0.1.0 does not say, so what the providers say now must do.
        let listed = self.cell(Meaning::Provided);
        let provided = listed.map_or_else(|| provided_cell(user), str::to_owned);
        let prefix = format!("{name}=");
        let of_this = provided.split(BETWEEN_VALUES).filter_map(|pair| pair.strip_prefix(&prefix));
        for piece in of_this.map(tidy) {
            let times = |list: &[String]| list.iter().filter(|value| **value == piece).count();
            let is_own = times(&values) <= times(&stored_pieces);
            if !is_own && let Some(at) = values.iter().rposition(|value| *value == piece) {
                values.remove(at);
            }
        }

        if values == stored_pieces {
            return Some(stored);
        }
        values.iter().map(|value| storable(value)).collect()
    }

    /// Replaces the user's values with the row's, for each column of the list.
    pub fn set_attributes(&self, user: &mut User) {
        for Cell { name, values, .. } in self.attribute_cells(user) {
            let Some(values) = values.filter(|values| !own_values(user, name).eq(values)) else {
                continue;
            };
            let place = user.attributes.iter().position(|own| own.name == name);
            user.attributes.retain(|own| own.name != name);

            let place = place.unwrap_or(user.attributes.len());
            let room = Attribute::MAX_PER_USER.saturating_sub(user.attributes.len());
            let new = values
                .into_iter()
                .take(room)
                .map(|value| Attribute { name: name.to_owned(), value });
            user.attributes.splice(place..place, new);
        }
    }

    /// Whether the row has a value that the user has not. A blank cell does not count here.
    pub fn has_new_values(&self, user: &User) -> bool {
        let is_new = |cell: &Cell| {
            let mut values = cell.values.iter().flatten();
            values.any(|value| own_values(user, cell.name).all(|own| own != value))
        };
        self.attribute_cells(user).iter().any(is_new)
    }
}

fn own_values<'a>(user: &'a User, name: &'a str) -> impl Iterator<Item = &'a str> {
    user.attributes.iter().filter(move |own| own.name == name).map(|own| own.value.as_str())
}

fn storable(text: &str) -> Option<String> {
    one_line(text, Attribute::MAX_CHARS).ok().filter(|value| !looks_like_password_hash(value))
}
