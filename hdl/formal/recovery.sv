// From any state, after a select that ends inside a word the next word opens a select, and a
// restart brings the burst path back as soon as the engine rests.

reg after_cut = 0, restarted = 0;

always @(posedge clock) begin
    after_cut <= !reset && (spi$cut || after_cut && !spi$word_done);
    restarted <= restarting$q && burst$at_rest && spi$deselected;
end

always @* begin
    // What crossing.sv proves of the SPI target, which is left out here.
    assume (!(spi$word_done && spi$deselected));
    assume (!spi$cut || spi$deselected);

    if (after_cut) assert (framer$tag == 2);
    if (after_cut && spi$word_done) assert (framer$command_word == (spi$received != 0 && spi$received[15:8] != 8'h3C));
    if (restarted) assert (!broken$q && !restarting$q && burst$request_level == 0);
end
