from limette.tables.buffers import GrowingBuffer


def test_a_buffer_keeps_its_bytes_as_it_grows():
    buffer, pieces = GrowingBuffer(), [b"", b"a", b"bc" * 100, b"", b"d" * (1 << 20), b"e" * (5 << 20), b"f"]
    for count, piece in enumerate(pieces, 1):
        buffer.extend(memoryview(piece))
        assert bytes(buffer.view()) == b"".join(pieces[:count])
