-- For Neovim 0.11 or later. Put this in init.lua, or in ~/.config/nvim/plugin/.
vim.filetype.add({ extension = { jasm = "jasm", jcod = "jcod", jasml = "jasml", j = "jasmin" } })
vim.lsp.config("classforge", {
  cmd = { "classforge", "lsp" }, -- For a class path, add "-cp", "lib.jar".
  filetypes = { "jasm", "jcod", "jasml", "jasmin" },
  root_markers = { ".git" }, -- The folder that is searched for sources.
})
vim.lsp.enable("classforge")
