"""From a study's keys to the types that synthesis and assessment work on."""
