import numpy as np

from napari_texture.core.sampling import draws, keys_of, lowest


def test_a_places_key_does_not_depend_on_the_piece_that_holds_it():
    rows, columns = np.indices((20, 30)).reshape(2, -1)
    np.testing.assert_array_equal(keys_of([rows + 7, columns + 3]), keys_of([rows, columns], (7, 3)))


def test_the_lowest_keys_are_an_even_sample():
    rows, columns = np.indices((200, 200)).reshape(2, -1)
    chosen = lowest(keys_of([rows, columns]), 1600)
    counts = np.bincount(rows[chosen] // 50 * 4 + columns[chosen] // 50)
    assert counts.min() > 70 and counts.max() < 130


def test_draws_are_even_and_a_new_item_changes_only_those_that_it_wins():
    keys = keys_of([np.arange(60)])
    before, after = draws(keys[:50], 2000), draws(keys, 2000)
    assert (after[after != before] >= 50).all()
    assert np.bincount(after).min() > 12 and np.bincount(after).max() < 65
    np.testing.assert_array_equal(keys[::-1][draws(keys[::-1], 2000)], keys[after])
