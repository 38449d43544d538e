"""What users import from this package although it lives in basics."""

from ..basics.serialise import to_json as to_json
