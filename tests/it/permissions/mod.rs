//! Permissions on a site's own resources, such as who may edit one article.
//! The tests ask through the JSON API, as a site's back end does.

mod resources;
