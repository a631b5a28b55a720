"""From a specification to a converter, by simulation.

`trial` measures one converter, `choice` picks the order and λ, and `tolerance` finds how large its faults may be.
`study` joins them as `lsdq.design`. `report` and `figure` show the result.
"""

__all__: list[str] = []
