@rem `npm start` begins with exec, so that a Unix shell hands signals on. cmd.exe has no such command and finds this.
@%*
