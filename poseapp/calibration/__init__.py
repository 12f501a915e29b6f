"""Cameras from the people in them, from a board, or from known points.

`from_labels` has the steps in order: a `scene` sampled from the `take`, `starts`, the `bundle`
adjustment, `checks`, the `course` of moving cameras, and the `world`. `refinement` and `per_frame`
are its two variants, and `noticing` tries it with moving cameras where the labels suggest them.
"""
